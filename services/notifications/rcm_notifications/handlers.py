"""Notices into inboxes and onto the couriers' lists, and the commands about their delivery."""

from rcm_contracts.notifications import Channel, Event, ResendNotice
from rcm_contracts.outcomes import Outcome, Refused, done
from rcm_contracts.standing import Market, Participant, StandingChanged
from rcm_notifications import store
from rcm_notifications.rules.notices import notices_for
from rcm_runtime.work import Work


async def tell(work: Work, event: Event) -> None:
    origin = f"{work.address}#{sum(work.state.applied.values())}"
    for notice in notices_for(event, work.at, work.market.participants, origin):
        work.show(notice)
        work.note_effect("notice_sent", notice.id, notice.recipient, notice.title)
        for channel, address in _addresses(work.market, notice.recipient).items():
            work.show(*await store.add(work, notice, channel, address))


async def standing_changed(work: Work, change: StandingChanged) -> None:
    """Nothing more goes to an address that has been replaced or removed."""
    for record in change.records:
        if isinstance(record, Participant):
            addresses = _addresses(work.market, record.participant)
            for channel, before in _addresses(work.market_before, record.participant).items():
                if addresses.get(channel) != before:
                    work.show(
                        *await store.readdress(work, record.participant, channel, addresses.get(channel))
                    )


async def resend_notice(work: Work, command: ResendNotice) -> Outcome:
    delivery = await store.find(work, command.delivery)
    if delivery is None:
        raise Refused("not_found", f"There is no delivery {command.delivery}.")
    address = _addresses(work.market, delivery.recipient).get(delivery.channel)
    if address is None:
        raise Refused("no_address", f"{delivery.recipient} now has no {delivery.channel} registered.")
    work.show(*await store.start_afresh(work, delivery.id, address))
    message = f"Notice {delivery.notice} will be sent to {delivery.recipient} again by {delivery.channel}."
    return done(message, id=delivery.id)


def _addresses(market: Market, code: str) -> dict[Channel, str]:
    if (participant := market.participants.get(code)) is None:
        return {}
    registered: dict[Channel, str | None] = {"email": participant.email, "webhook": participant.webhook}
    return {channel: address for channel, address in registered.items() if address}
