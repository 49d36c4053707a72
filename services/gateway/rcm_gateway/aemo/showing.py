"""Rows of our views, as AEMO's routes show them."""

from collections.abc import Mapping, Sequence

from rcm_contracts.allocations import AllocationHistoryRow, AllocationRow, StandingListRow
from rcm_contracts.calendar import capacity_year, first_day, is_month
from rcm_contracts.outcomes import Refused, Sender
from rcm_gateway.aemo import store
from rcm_gateway.aemo.models import (
    DEFAULT_ENTITY_TYPE,
    AemoAllocation,
    AemoListedAllocation,
    AemoStandingItem,
    AemoStandingList,
)
from rcm_gateway.aemo.store import Label
from rcm_gateway.gateway import Gateway
from rcm_gateway.views.tags import Where, audience_tags
from rcm_runtime.database import Pool

# In one reply, which cannot be paged. It is a month of 300 allocations a day.
MAX_ALLOCATIONS = 10_000


async def allocations(gateway: Gateway, rows: Sequence[AllocationRow]) -> list[AemoAllocation]:
    pool = gateway.replica.pool
    ids = await store.ids_of(pool, [row.id for row in rows])
    labels = await store.labels_of(pool, {row.made_by for row in rows})
    entity_types = {
        (request, label.facility, label.recipient): label.entity_type
        for request, own in labels.items()
        for label in own
    }

    def shown(row: AllocationRow) -> AemoAllocation:
        return AemoAllocation(
            id=ids[row.id],
            capacity_year=capacity_year(first_day(row.period)),
            trading_day=first_day(row.period),
            participant_code=row.provider,
            entity_code=row.facility,
            entity_type=entity_types.get((row.made_by, row.facility, row.recipient), DEFAULT_ENTITY_TYPE),
            target_participant_code=row.recipient,
            peak_capacity_credits=row.credits,
            status=row.status.upper(),
        )

    return await gateway.pacer.map(shown, rows)


async def listed(
    gateway: Gateway, reader: Sender, filters: Mapping[str, object]
) -> list[AemoListedAllocation]:
    """The daily allocations that the reader may see, by day."""
    pool, found = gateway.replica.pool, list[AemoListedAllocation]()
    async for page in gateway.views.pages(reader, AllocationRow, filters):
        rows = [row for row in page if not is_month(row.period)]
        if len(found) + len(rows) > MAX_ALLOCATIONS:
            raise Refused(
                "too_large",
                f"A reply holds at most {MAX_ALLOCATIONS:,} allocations. "
                "Ask for fewer days, with tradingDayFrom and tradingDayTo.",
            )
        last = await _last_results(pool, reader, rows)
        results = [last.get(row.id, row.status).upper() for row in rows]
        shown = zip(await allocations(gateway, rows), results, strict=True)
        found += await gateway.pacer.map(lambda pair: _with_result(*pair), shown)
    return sorted(found, key=lambda each: each.trading_day)


def _with_result(allocation: AemoAllocation, result: str) -> AemoListedAllocation:
    return AemoListedAllocation(**dict(allocation), last_action_result=result)


async def _last_results(pool: Pool, reader: Sender, rows: Sequence[AllocationRow]) -> dict[str, str]:
    where = Where(AllocationHistoryRow.view)
    where.one_of("allocation", [row.id for row in rows])
    if reader.participant:
        where.add("tags && {}", audience_tags(where.view, reader.participant))
    history = await pool.fetch(
        f"""SELECT document ->> 'allocation' AS id,
                   coalesce(document ->> 'reason', document ->> 'change') AS result
            FROM view_rows WHERE {where} ORDER BY position""",
        *where.values,
    )
    return {row["id"]: row["result"] for row in history}


async def standing_lists(pool: Pool, rows: Sequence[StandingListRow]) -> list[AemoStandingList]:
    labels = await store.labels_of(pool, [row.request for row in rows])
    return [_standing_list(row, labels.get(row.request) or _default_labels(row)) for row in rows]


def _default_labels(row: StandingListRow) -> list[Label]:
    return [
        Label(facility=each.facility, recipient=each.recipient, entity_type=DEFAULT_ENTITY_TYPE, order=place)
        for place, each in enumerate(row.templates, 1)
    ]


def _standing_list(row: StandingListRow, labels: Sequence[Label]) -> AemoStandingList:
    items = [
        AemoStandingItem(
            entity_code=template.facility,
            entity_type=label.entity_type,
            target_participant_code=template.recipient,
            peak_capacity_credits=template.credits,
            order=label.order,
        )
        for template, label in zip(row.templates, labels, strict=True)
    ]
    return AemoStandingList(
        capacity_year=row.capacity_year, participant_code=row.participant, standing_submission_items=items
    )
