"""Keeping a report that is sent again from taking any row back to an older version."""

import logging
from collections.abc import Sequence

from rcm_contracts.delivery import RowChange
from rcm_runtime.work import Work

log = logging.getLogger(__name__)

# Format 1 removed rows of these views without trace, so one that is missing may have been there.
_REMOVED_BY_FORMAT_1 = (
    "standing_lists",
    "observations",
    "seasons",
    "refund_lines",
    "refunds",
    "refund_statements",
)

# Two lanes' sequences cannot be compared, so a row that another lane has shown counts as newer.
_SUPERSEDED = """
    WITH unversioned AS (SELECT coalesce(max(last), 0) AS last FROM unversioned_reports WHERE lane = $1)
    SELECT view, key FROM unnest($3::text[], $4::text[]) AS resent(view, key)
    LEFT JOIN view_rows AS shown USING (view, key)
    LEFT JOIN removed_rows AS removed USING (view, key)
    CROSS JOIN unversioned
    WHERE CASE WHEN shown.lane IS NOT NULL
                   THEN shown.lane <> $1 OR $2 < coalesce(nullif(shown.sequence, 0), unversioned.last)
               WHEN removed.lane IS NOT NULL AND (removed.lane <> $1 OR $2 < removed.sequence) THEN true
               ELSE view = ANY($5) AND $2 < unversioned.last END
"""


class ReportedRow(RowChange):
    """A row and the number of the report that brought it. With its lane, that is its version."""

    sequence: int


def is_overtaken(work: Work) -> bool:
    """Whether later reports from the same lane have been taken, as when this one was a dead letter."""
    return work.cause.sequence < work.state.applied.get(work.cause.source or "", 0)


async def still_current(work: Work, rows: Sequence[ReportedRow]) -> list[ReportedRow]:
    """Those rows of the report in hand that no later report can have changed or removed."""
    source, sequence = work.cause.source, work.cause.sequence
    views, keys = [row.view for row in rows], [row.key for row in rows]
    found = await work.db.fetch(_SUPERSEDED, source, sequence, views, keys, _REMOVED_BY_FORMAT_1)
    superseded = {(view, key) for view, key in found}
    log.info(
        "rows of a late report were left as they are",
        extra={"source": source, "sequence": sequence, "rows": sorted(map(" ".join, superseded))},
    )
    return [row for row in rows if (row.view, row.key) not in superseded]
