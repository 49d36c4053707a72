"""What one entry comes to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from rcm_contracts.base import Model
from rcm_contracts.standing import Kept

M = TypeVar("M", bound=Model)


@dataclass(frozen=True, kw_only=True)
class Change:
    records: Sequence[Kept] = ()
    summary: str
    # The first Trading Day that it reaches, unless it holds from the beginning.
    effective: date | None = None
    warnings: Sequence[str] = ()
    id: str | None = None


def changed(record: M, **fields: object) -> M:
    return record.model_copy(update=fields)


def lookalikes(code: str, registered: Iterable[str], what: str) -> list[str]:
    """Warnings for a new code that is probably an old one, mistyped."""
    return [
        f"{code} is a new {what}, though it differs from {other} only in case."
        for other in sorted(registered)
        if other != code and other.upper() == code.upper()
    ]
