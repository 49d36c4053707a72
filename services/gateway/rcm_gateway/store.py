"""Storing the rows and outcomes that a transaction brought."""

from collections.abc import Iterable, Mapping, Sequence

from rcm_contracts.delivery import DeadLetter, Progress, RowChange
from rcm_contracts.effects import EffectRow
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Outcome
from rcm_gateway.feed import store as feed
from rcm_gateway.versions import ReportedRow
from rcm_runtime.sealing import row_changes
from rcm_runtime.work import Work

# These have no more values as the years pass, so rows are tallied by them.
FACETS = (
    *("status", "facility", "participant", "recipient", "provider", "kind", "change", "reason"),
    *("action", "passed", "duty", "owed_by", "origin", "reversal_requested"),
)
# Filters on these fields use the index. Adding one needs a migration, to tag and tally the stored rows.
TAGGED = (*FACETS, "id", "subject", "allocation", "test", "request", "caused_by", "period", "month", "season")
# A longer value, such as a person's reason for a review, would not fit in the index.
MAX_TAG_BYTES = 1_000

# Any other view is written by one gateway lane. These take turns, so that in every view a row's position
# follows the order of commit, and a cursor never passes over a row that commits late.
_SHARED_VIEWS = {Obligation.view, DeadLetter.view, EffectRow.view}

# Both statements give the rows that they changed, with the tags that those had before.
_STORE = f"""
    WITH changes AS (
        SELECT n, view, key, lane, sequence, document, ARRAY(
            SELECT view || '@' || who FROM unnest(string_to_array(audience, ' ')) AS who
            UNION ALL
            SELECT view || '.' || field || '=' || (document ->> field) FROM unnest($7::text[]) AS field
            WHERE octet_length(document ->> field) <= {MAX_TAG_BYTES}
        ) AS tags
        FROM unnest($1::text[], $2::text[], $3::text[], $4::bigint[], $5::text[], $6::jsonb[])
        WITH ORDINALITY AS c(view, key, lane, sequence, audience, document, n)
    ), answered AS (
        INSERT INTO outcomes SELECT * FROM unnest($8::bigint[], $9::text[]) ON CONFLICT DO NOTHING
    ), stored AS (
        INSERT INTO view_rows (view, key, lane, sequence, document, tags)
        SELECT view, key, lane, sequence, document, tags FROM changes ORDER BY n
        ON CONFLICT (key, view) DO UPDATE
        SET document = excluded.document, tags = excluded.tags,
            lane = excluded.lane, sequence = excluded.sequence
    )
    SELECT view, key, before.tags FROM changes LEFT JOIN LATERAL (
        SELECT document, tags FROM view_rows WHERE (key, view) = (changes.key, changes.view) LIMIT 1
    ) AS before ON true
    WHERE (before.document, before.tags) IS DISTINCT FROM (changes.document, changes.tags)
"""
_REMOVE = """
    WITH gone AS (
        SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::bigint[]) AS g(view, key, lane, sequence)
    ), noted AS (
        INSERT INTO removed_rows (view, key, lane, sequence) TABLE gone
        ON CONFLICT (key, view) DO UPDATE SET lane = excluded.lane, sequence = excluded.sequence
    )
    DELETE FROM view_rows USING gone WHERE view_rows.key = gone.key AND view_rows.view = gone.view
    RETURNING gone.view, gone.key, tags
"""


async def store_effects(work: Work) -> None:
    await store_rows(work, row_changes(work), work.effects.outcomes)


async def store_rows(work: Work, rows: Sequence[RowChange], outcomes: Mapping[int, Outcome]) -> None:
    if any(row.view in _SHARED_VIEWS for row in rows):
        await work.db.execute("SELECT pg_advisory_xact_lock('view_rows'::regclass::bigint)")
    changed = []
    if removed := [_versioned_key(row) for row in rows if row.document is None]:
        changed += await work.db.fetch(_REMOVE, *zip(*removed, strict=True))
    shown = [(*_versioned_key(row), " ".join(row.audience), row.document) for row in rows if row.document]
    if shown or outcomes:
        columns = zip(*shown, strict=True) if shown else [()] * 6
        answers = [outcome.model_dump_json() for outcome in outcomes.values()]
        changed += await work.db.fetch(_STORE, *columns, TAGGED, list(outcomes), answers)
    saw = {(view, key): _audience(view, tags or ()) for view, key, tags in changed if view != Progress.view}
    for_feed = [
        feed.Changed(row.view, row.key, (*saw[row.view, row.key], *row.audience))
        for row in rows
        if (row.view, row.key) in saw
    ]
    await feed.append(work.db, work.lane, for_feed)


def _versioned_key(row: RowChange) -> tuple[str, str, str, int]:
    """The gateway's own rows come in no report, and so can never come late."""
    return row.view, row.key, row.lane, row.sequence if isinstance(row, ReportedRow) else 0


def _audience(view: str, tags: Iterable[str]) -> list[str]:
    prefix = f"{view}@"
    return [tag.removeprefix(prefix) for tag in tags if tag.startswith(prefix)]
