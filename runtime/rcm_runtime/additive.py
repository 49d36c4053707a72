"""Whether the release before a migration can still run on the schema after it."""

import re
from typing import NamedTuple

from rcm_runtime.database import Connection

# For a change of meaning, which no look at the tables can show.
_DECLARED = re.compile(r"^-- breaking:", re.MULTILINE)

_COLUMNS = """
    SELECT relname, attname, format_type(atttypid, atttypmod),
           attnotnull, atthasdef OR attidentity <> ''
    FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
    WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r' AND attnum > 0 AND NOT attisdropped
"""
_RULES = """
    SELECT relname, pg_get_constraintdef(pg_constraint.oid), ARRAY(
        SELECT attname FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY(conkey)
    ) FROM pg_constraint JOIN pg_class ON pg_class.oid = conrelid
    WHERE connamespace = current_schema()::regnamespace AND contype <> 'n'
    UNION ALL
    SELECT relname, pg_get_indexdef(indexrelid), ARRAY(
        SELECT attname FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY(indkey)
    ) FROM pg_index JOIN pg_class ON pg_class.oid = indrelid
    WHERE relnamespace = current_schema()::regnamespace AND indisunique
"""


class Column(NamedTuple):
    table: str
    name: str
    type: str
    required: bool
    has_default: bool


class Rule(NamedTuple):
    """A constraint or a unique index."""

    table: str
    definition: str
    columns: tuple[str, ...]


class Shape(NamedTuple):
    columns: frozenset[Column]
    rules: frozenset[Rule]


async def shape(db: Connection) -> Shape:
    columns = frozenset(Column(*row) for row in await db.fetch(_COLUMNS))
    rules = frozenset(Rule(table, text, tuple(names)) for table, text, names in await db.fetch(_RULES))
    return Shape(columns, rules)


def is_additive(script: str, before: Shape, after: Shape) -> bool:
    """Whatever the older code reads is still there, and whatever it writes is still taken."""
    tables = {column.table for column in before.columns}
    known = {(column.table, column.name) for column in before.columns}
    must_be_given = [
        c for c in after.columns - before.columns if c.table in tables and c.required and not c.has_default
    ]
    new_limits = [
        r for r in after.rules - before.rules if any((r.table, name) in known for name in r.columns)
    ]
    is_whole = before.columns <= after.columns and before.rules <= after.rules
    return is_whole and not (must_be_given or new_limits or _DECLARED.search(script))
