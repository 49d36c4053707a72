"""What the gateway does with the other services' messages."""

from collections import defaultdict
from collections.abc import Iterable

from rcm_contracts.allocations import PositionRow
from rcm_contracts.delivery import Report, RowChange
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.standing import Record, StandingChanged, in_messages
from rcm_contracts.topics import REFUNDS, TESTING
from rcm_gateway.readers import copies, lane_for
from rcm_gateway.stamping import stamp
from rcm_gateway.store import store_rows
from rcm_gateway.versions import ReportedRow, is_overtaken, still_current
from rcm_runtime.work import Work


async def take_report(work: Work, report: Report) -> None:
    rows = [ReportedRow(**dict(_in_this_format(row)), sequence=work.cause.sequence) for row in report.rows]
    if is_overtaken(work):
        # Stored at once, so that newer rows which this transaction has yet to store go over them.
        await store_rows(work, await still_current(work, rows), {})
    else:
        work.effects.rows |= {(row.view, row.key): row for row in rows}
    work.effects.outcomes |= report.outcomes


def _in_this_format(row: RowChange) -> RowChange:
    """A report that format 1 left unsent keys a position by facility and period alone."""
    if row.view == PositionRow.view and row.document and row.key.count("/") == 1:
        return row.model_copy(update={"key": PositionRow.model_validate_json(row.document).key()})
    return row


async def pass_on_standing(work: Work, change: StandingChanged) -> None:
    stamp(work)
    send_standing(work, (copy for record in change.records for copy in copies(record, work.facility_before)))


def send_standing(work: Work, addressed: Iterable[tuple[str, Record]]) -> None:
    shares: dict[str, list[Record]] = defaultdict(list)
    for lane, record in addressed:
        shares[lane].append(record)
    for lane, records in shares.items():
        for message in in_messages(records):
            work.send_to(lane, message)


async def pass_on_outage(work: Work, outage: OutageRecorded) -> None:
    stamp(work)
    work.send_to(lane_for(TESTING, outage.facility), outage)
    work.send_to(lane_for(REFUNDS, outage.participant), outage)
