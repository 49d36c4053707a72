"""What the Edit page needs to know of a record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from pydantic import BaseModel

from rcm_contracts.base import Command, Model
from rcm_contracts.calendar import Day
from rcm_gateway.api.common import validated
from rcm_gateway.console import wording
from rcm_gateway.console.visit import Visit

Fields = Mapping[str, object]


class Proposal(NamedTuple):
    kind: type[Command]
    fields: Fields


class Question(NamedTuple):
    """Is it a change from a day, or was it wrong all along? The hints say what each would do."""

    change_hint: str
    correction_hint: str
    suggested: date | None
    change: str = "It changes from a day"
    correction: str = "It was wrong all along"
    day: str = "First Trading Day"


class Version(NamedTuple):
    """The same record on other days."""

    days: str
    value: str
    address: str
    is_shown: bool


@dataclass(frozen=True, kw_only=True)
class Edit:
    title: str
    about: str
    # The record's own page, or its list.
    page: str
    # Its fields lend the form their controls.
    contract: type[BaseModel]
    present: Fields
    # Given the fields that were changed, and the day of a change. A correction has no day.
    propose: Callable[[Fields, date | None], Proposal]
    # Asked only of a record that is dated.
    question: Question | None = None
    # The record is one figure, so the same figure from another day is a change too.
    is_one_value: bool = False
    versions: Sequence[Version] = ()


class _Asked(Model):
    day: Day


def day_asked(visit: Visit) -> date:
    """The Trading Day whose values are to be edited."""
    return validated(_Asked, {"day": visit.query.get("day", visit.today)}).day


def suggested(visit: Visit, day: date) -> date | None:
    return day if day == visit.today else None


def from_day(first: date | None) -> str:
    return f"From {wording.day(first)}" if first else "From the beginning"
