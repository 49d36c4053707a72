"""Putting a value into words, so that equal values read alike."""

import hashlib
from decimal import Decimal

from rcm_contracts.allocations import Template
from rcm_contracts.comparisons import Effect, Part
from rcm_contracts.curves import Curve

_MOST_LISTED = 6


def part(subject: str, value: object, held: object, *, scope: str = "", if_none: Effect = "added") -> Part:
    new, old = words(value), words(held)
    effect: Effect = "changed"
    if new == old:
        effect = "unchanged"
    elif old is None:
        effect = if_none
    return Part(subject=subject, scope=scope, value=new, held=old, effect=effect)


def words(value: object) -> str | None:
    match value:
        case None | []:
            return None
        case Decimal():
            return f"{value.normalize() + 0:f}"
        case Curve():
            points = [f"{words(celsius)} °C {words(mw)} MW" for celsius, mw in value.points]
            return _listed(points, "points") + (", interpolated" if value.interpolate else "")
        case tuple() if isinstance(value[0], Template):
            return _listed([f"{words(t.credits)} of {t.facility} to {t.recipient}" for t in value], "lines")
        case tuple():
            return _listed(sorted(value), "in all")
    return str(value)


def _listed(items: list[str], noun: str) -> str:
    text = ", ".join(items)
    if len(items) <= _MOST_LISTED:
        return text
    return f"{len(items):,} {noun} (checksum {hashlib.sha256(text.encode()).hexdigest()[:12]})"
