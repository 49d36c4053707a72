"""Notices into inboxes and onto the couriers' lists."""

from rcm_contracts.notifications import Channel, Event
from rcm_contracts.standing import Market, Participant, StandingChanged
from rcm_notifications import store
from rcm_notifications.rules.notices import notices_for
from rcm_runtime.work import Work


async def tell(work: Work, event: Event) -> None:
    origin = f"{work.address}#{sum(work.state.applied.values())}"
    for notice in notices_for(event, work.at, work.market.participants, origin):
        work.show(notice)
        work.note_effect("notice_sent", notice.id, notice.recipient, notice.title)
        for channel, address in addresses_of(work.market, notice.recipient).items():
            work.show(*await store.add(work, notice, channel, address))


async def standing_changed(work: Work, change: StandingChanged) -> None:
    """Nothing more goes to an address that has been replaced or removed."""
    for record in change.records:
        if isinstance(record, Participant):
            addresses = addresses_of(work.market, record.participant)
            for channel, before in addresses_of(work.market_before, record.participant).items():
                if addresses.get(channel) != before:
                    work.show(
                        *await store.readdress(work, record.participant, channel, addresses.get(channel))
                    )


def addresses_of(market: Market, code: str) -> dict[Channel, str]:
    if (participant := market.participants.get(code)) is None:
        return {}
    registered: dict[Channel, str | None] = {"email": participant.email, "webhook": participant.webhook}
    return {channel: address for channel, address in registered.items() if address}
