"""Which lanes get each record of standing data, and how much of it."""

from collections.abc import Callable, Iterator

from rcm_contracts.delivery import address
from rcm_contracts.facilities import Facility, days_changed
from rcm_contracts.standing import Record, Removed, Window, subject_of
from rcm_contracts.topics import ALLOCATIONS, NOTIFICATIONS, PRUDENTIAL, REFUNDS, TESTING, Topic
from rcm_runtime.routing import lane_of


def lane_for(topic: Topic, key: str) -> str:
    return address(topic.subject, lane_of(topic, key))


def every_lane(*topics: Topic) -> list[str]:
    return [address(topic.subject, lane) for topic in topics for lane in range(topic.lanes)]


def copies(record: Record, before: Callable[[str], Facility | None]) -> Iterator[tuple[str, Record]]:
    subject = subject_of(record)
    if isinstance(record, Facility):
        yield from _of_facility(record, before(record.facility)).items()
    elif isinstance(subject, Facility):
        gone = Removed(was=subject.without("curve", "meters"))
        yield from ((lane, gone) for lane in every_lane(PRUDENTIAL, ALLOCATIONS, TESTING, REFUNDS))
    elif isinstance(subject, Window):
        yield from ((lane, record) for lane in every_lane(ALLOCATIONS))
    else:
        yield from (
            (lane, record) for lane in every_lane(PRUDENTIAL, NOTIFICATIONS, ALLOCATIONS, TESTING, REFUNDS)
        )


def _of_facility(facility: Facility, before: Facility | None) -> dict[str, Facility]:
    """The lanes that work on it get every change. The rest need its owners, prices and meters."""
    lanes = every_lane(PRUDENTIAL)
    lanes += [lane_for(topic, owner) for owner in facility.owners() for topic in (ALLOCATIONS, REFUNDS)]
    # One who has lost every day may still hold allocations, whose reversal is checked at this price.
    if before and before.prices != facility.prices:
        lanes += every_lane(ALLOCATIONS)
    if days_changed(before, facility, "participant"):
        lanes += every_lane(ALLOCATIONS)
        lanes += [lane_for(REFUNDS, owner) for owner in (before.owners() if before else ())]
    addressed = dict.fromkeys(lanes, facility.without("curve", "meters"))
    if days_changed(before, facility, "meters") if before else facility.all_meters:
        addressed |= dict.fromkeys(every_lane(TESTING), facility.without("curve"))
    return addressed | {lane_for(TESTING, facility.facility): facility}
