"""Starting deliveries afresh: one, or every one that meets the operator's filters."""

from functools import partial

from rcm_contracts.notifications import Delivery, ResendNotice
from rcm_contracts.outcomes import Outcome, Refused, done
from rcm_contracts.sweeps import DeliverySweep
from rcm_notifications import store
from rcm_notifications.handlers import addresses_of
from rcm_runtime import sweeps
from rcm_runtime.work import Work

SLICE_DELIVERIES = 200


async def resend_notice(work: Work, command: ResendNotice) -> Outcome:
    delivery = await store.find(work, command.delivery)
    if delivery is None:
        raise Refused("not_found", f"There is no delivery {command.delivery}.")
    await _start_afresh(work, delivery)
    message = f"Notice {delivery.notice} will be sent to {delivery.recipient} again by {delivery.channel}."
    return done(message, id=delivery.id)


async def take_slice(work: Work, sweep: DeliverySweep) -> None:
    matching, place = await store.next_slice(work, sweep.filters, sweep.place or "", SLICE_DELIVERIES)
    left = []
    for delivery in matching:
        try:
            await _start_afresh(work, delivery)
        except Refused as refusal:
            left.append(str(refusal))
    tally = sweeps.counted(sweep.tally, len(matching) - len(left), left)
    outcome = partial(sweeps.summed_up, things="Deliveries", verb="started afresh", if_none_done="no_address")
    sweeps.end_slice(work, sweep, tally, place, outcome)


async def _start_afresh(work: Work, delivery: Delivery) -> None:
    address = addresses_of(work.market, delivery.recipient).get(delivery.channel)
    if address is None:
        raise Refused("no_address", f"{delivery.recipient} now has no {delivery.channel} registered.")
    work.show(*await store.start_afresh(work, delivery.id, address))
