"""An entry's summary, with no date in it that belongs to another owner.

A value holds until the next one, so the days that a summary names can end where a later owner made a change.
Summaries are stored as text, which is why the days are read back from it.
"""

import re
from datetime import date

from rcm_contracts.calendar import DAY, capacity_year, year_start
from rcm_contracts.facilities import Facility
from rcm_contracts.registry import ChangeCredits, RegisterFacility, TransferFacility
from rcm_contracts.timeline import BEGINNING, END, DayRange
from rcm_registry.rules.entries import Entry

# Each way in which a DayRange is written, if it has a date.
_DATE = r"\d{4}-\d\d-\d\d"
_DAYS = re.compile(rf"(from|on|up to) Trading Day ({_DATE})(?: to ({_DATE}))?")


def for_owner(facility: Facility, entry: Entry) -> str | None:
    """As it would read had no later owner changed anything. None if it is about another owner too."""
    owner, command = facility.owner(entry.day), entry.content
    # A back-dated registration names today's owner, of whom that day's owner may never have heard.
    if isinstance(command, RegisterFacility) and command.effective and command.participant != owner:
        return None
    firsts = [_days(words).first for words in _DAYS.finditer(entry.summary)]
    if any(first != BEGINNING and facility.owner(first) != owner for first in firsts):
        return None

    def own_words(words: re.Match[str]) -> str:
        days = _days(words)
        # An owner knows the day on which it ceased to be one.
        ended_by = days.end - DAY if isinstance(command, TransferFacility) else days.end
        return str(days if facility.owner(ended_by) == owner else DayRange(days.first, _horizon(entry)))

    return _DAYS.sub(own_words, entry.summary)


def _days(words: re.Match[str]) -> DayRange:
    preposition, day, last = words[1], date.fromisoformat(words[2]), words[3]
    if preposition == "up to":
        return DayRange(BEGINNING, day + DAY)
    if preposition == "on":
        return DayRange(day, day + DAY)
    return DayRange(day, date.fromisoformat(last) + DAY if last else END)


def _horizon(entry: Entry) -> date:
    """Where its value ends if nothing follows it."""
    if isinstance(entry.content, ChangeCredits):
        return year_start(capacity_year(entry.content.effective) + 1)
    return END
