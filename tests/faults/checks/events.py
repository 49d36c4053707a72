"""A consumer that has only the events knows what the operator's views show."""

import json
from collections import Counter, defaultdict
from decimal import Decimal

from tests.faults.checks.differences import differences
from tests.faults.evidence import PUBLISHED


def _text(view, row):
    # Only time makes a duty overdue, and that sends no event.
    if view == "obligations" and row["status"] == "overdue":
        row = row | {"status": "open"}
    return json.dumps(row, sort_keys=True)


def events_match_views(evidence, _):
    if evidence.events is None:
        return
    latest = {(e.view, e.key): e for e in sorted(evidence.events, key=lambda event: event.sequence)}
    told = Counter((e.view, json.dumps(e.row, sort_keys=True)) for e in latest.values() if e.row is not None)
    shown = Counter((view, _text(view, row)) for view in PUBLISHED for row in evidence.views[view])
    yield from (f"{view} shows a row that is no key's latest event: {row}" for view, row in shown - told)
    yield from (f"{view} does not show a key's latest event: {row}" for view, row in told - shown)


def sequences_grow(evidence, _):
    """A repeat may come at any time, and is the same event. Any other has a new id and a greater sequence."""
    by_id, greatest = {}, defaultdict(str)
    for event in evidence.events or ():
        key = event.view, event.key
        if event.id in by_id:
            if by_id[event.id] != event:
                yield f"two different events have the id {event.id}"
        elif event.sequence <= greatest[key]:
            yield f"{key} has a new event with sequence {event.sequence}, after {greatest[key]}"
        by_id.setdefault(event.id, event)
        greatest[key] = max(greatest[key], event.sequence)


def _totals(rows):
    """A consumer keeps a total that has gone back to nothing, and the view drops it."""
    totals = {
        (row["participant"], row["period"]): tuple(
            Decimal(row[name]) for name in ("given", "received", "net")
        )
        for row in rows
    }
    return {key: figures for key, figures in totals.items() if any(figures)}


def settlement_agrees(evidence, _):
    """A consumer that has only the events reaches the market's own net credits."""
    if evidence.settlement is not None:
        expected = _totals(evidence.views["net_credits"])
        yield from differences("the net credits of", expected, _totals(evidence.settlement))
