"""The notifications service: who is told what."""

from rcm_contracts.notifications import Event
from rcm_contracts.topics import NOTIFICATIONS
from rcm_notifications.rules.notices import TOLD, notices_for
from rcm_runtime.service import On, Service
from rcm_runtime.work import Work


async def tell(work: Work, event: Event) -> None:
    origin = f"{work.source}>{work.address}#{work.state.applied.get(work.source, 0)}"
    work.show(*notices_for(event, work.at, work.market.participants, origin))


SERVICE = Service(NOTIFICATIONS, handlers=[On(event, tell) for event in TOLD])
