"""What the gateway does with the other services' messages."""

from collections import defaultdict

from rcm_contracts.delivery import Report, address
from rcm_contracts.facilities import Facility
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.standing import Record, StandingChanged, Window
from rcm_contracts.topics import ALLOCATIONS, NOTIFICATIONS, PRUDENTIAL, REFUNDS, TESTING, Topic
from rcm_gateway.stamping import stamp
from rcm_runtime.routing import lane_of
from rcm_runtime.work import Work


async def take_report(work: Work, report: Report) -> None:
    work.effects.rows |= {(row.view, row.key): row for row in report.rows}
    work.effects.outcomes |= report.outcomes


async def pass_on_standing(work: Work, change: StandingChanged) -> None:
    stamp(work)
    shares: dict[str, list[Record]] = defaultdict(list)
    for record in change.records:
        brief = _without_curves(record)
        for lane in _readers(record):
            shares[lane].append(record if lane.startswith(TESTING.subject) else brief)
    for lane, records in shares.items():
        work.send_to(lane, StandingChanged(records=tuple(records)))


async def pass_on_outage(work: Work, outage: OutageRecorded) -> None:
    stamp(work)
    for lane in _lanes_for(outage.facility, outage.participant):
        work.send_to(lane, outage)


def _without_curves(record: Record) -> Record:
    """They are most of the standing data, and only testing reads them."""
    if isinstance(record, Facility):
        return record.model_copy(update={"curve": None, "curve_updates": ()})
    return record


def _readers(record: Record) -> list[str]:
    if isinstance(record, Window):
        return _every_lane(ALLOCATIONS)
    if isinstance(record, Facility):
        return _every_lane(PRUDENTIAL, ALLOCATIONS) + _lanes_for(record.facility, record.participant)
    return _every_lane(PRUDENTIAL, NOTIFICATIONS, ALLOCATIONS, TESTING, REFUNDS)


def _every_lane(*topics: Topic) -> list[str]:
    return [address(topic.subject, lane) for topic in topics for lane in range(topic.lanes)]


def _lanes_for(facility: str, owner: str) -> list[str]:
    return [
        address(topic.subject, lane_of(topic, key)) for topic, key in ((TESTING, facility), (REFUNDS, owner))
    ]
