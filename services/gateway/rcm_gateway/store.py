"""Storing the rows and outcomes that a transaction brought."""

from rcm_contracts.delivery import DeadLetter
from rcm_contracts.effects import EffectRow
from rcm_contracts.obligations import Obligation
from rcm_runtime.sealing import row_changes
from rcm_runtime.work import Work

# Filters on these fields use the index. Adding one that stored rows have needs a migration to tag them.
TAGGED = (
    "id",
    "status",
    "facility",
    "participant",
    "period",
    "subject",
    "allocation",
    "test",
    "recipient",
    "provider",
    "caused_by",
)

# Any other view is written by one gateway lane. These take turns, so that in every view a row's position
# follows the order of commit, and a cursor never passes over a row that commits late.
_SHARED_VIEWS = {Obligation.view, DeadLetter.view, EffectRow.view}

_STORE = """
    WITH changes AS (
        SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::jsonb[])
        WITH ORDINALITY AS c(view, key, lane, audience, document, n)
    ), answered AS (
        INSERT INTO outcomes SELECT * FROM unnest($7::bigint[], $8::text[]) ON CONFLICT DO NOTHING
    )
    INSERT INTO view_rows (view, key, lane, document, tags)
    SELECT view, key, lane, document, ARRAY(
        SELECT view || '@' || who FROM unnest(string_to_array(audience, ' ')) AS who
        UNION ALL
        SELECT view || '.' || field || '=' || (document ->> field) FROM unnest($6::text[]) AS field
        WHERE document ->> field IS NOT NULL
    ) FROM changes ORDER BY n
    ON CONFLICT (key, view) DO UPDATE
    SET document = excluded.document, tags = excluded.tags, lane = excluded.lane
    WHERE view_rows.document <> excluded.document OR view_rows.tags <> excluded.tags
"""
_REMOVE = """
    DELETE FROM view_rows USING unnest($1::text[], $2::text[]) AS gone(view, key)
    WHERE view_rows.key = gone.key AND view_rows.view = gone.view
"""


async def store_effects(work: Work) -> None:
    changes, outcomes = row_changes(work), work.effects.outcomes
    if any(change.view in _SHARED_VIEWS for change in changes):
        await work.db.execute("SELECT pg_advisory_xact_lock('view_rows'::regclass::bigint)")
    if removed := [(change.view, change.key) for change in changes if change.document is None]:
        await work.db.execute(_REMOVE, *zip(*removed, strict=True))
    rows = [(c.view, c.key, c.lane, " ".join(c.audience), c.document) for c in changes if c.document]
    if rows or outcomes:
        columns = zip(*rows, strict=True) if rows else [()] * 5
        answers = [outcome.model_dump_json() for outcome in outcomes.values()]
        await work.db.execute(_STORE, *columns, TAGGED, list(outcomes), answers)
