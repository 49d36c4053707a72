"""AEMO's storage obligation intervals (ESROI), of which only the number in a day bears on a rule."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, time
from itertools import groupby

from rcm_contracts.base import Code, Model
from rcm_contracts.calendar import Day, capacity_year
from rcm_contracts.facilities import FacilityKind
from rcm_contracts.parameters import RunLength
from rcm_contracts.registry_edits import EditFacility
from rcm_contracts.registry_views import FacilityRow
from rcm_files import dates
from rcm_files.findings import Findings, Place, quoted
from rcm_files.formats.base import Rows, Tabular
from rcm_files.numbers import Numbers
from rcm_files.plans import Register, Step
from rcm_files.tables import CODE, DAY, Cells, Column, Table

# A component's code is its facility's with this added.
_SUFFIX = re.compile(r"_ESR_\d+$")


class ObligationDay(Model):
    component: Code
    day: Day
    storage_intervals: RunLength

    @property
    def facility(self) -> str:
        return _SUFFIX.sub("", self.component)


Listed = list[tuple[Place, ObligationDay]]


def _slot(_: Numbers, text: str) -> int:
    """Its place in the Trading Day, which starts at 08:00."""
    clock = dates.time_of_day(text)
    if clock not in (time(clock.hour), time(clock.hour, 30)):
        raise ValueError(f"{quoted(text)} does not start a Trading Interval, on the hour or half hour")
    return 2 * ((clock.hour - 8) % 24) + clock.minute // 30


class StorageObligations(Tabular[ObligationDay]):
    name = "storage_obligations"
    row = ObligationDay
    key = ("component", "day")
    market_wide = True
    table = Table(
        Column("component", CODE, ("Component Code",)),
        Column("day", DAY, ("Trading Date", "Trading Day")),
        Column("esroi_start", _slot, ("ESROI Trading Interval Start",)),
        Column("esroi_end", _slot, ("ESROI Trading Interval End",)),
        unread=("Capacity Year",),
    )

    def expand(self, place: Place, cells: Cells, findings: Findings) -> Iterable[Cells]:
        """The end is the start of the last interval, and may be after midnight but not after 07:30."""
        first, last = cells.pop("esroi_start"), cells.pop("esroi_end")
        if last < first:
            findings.fault(place, "its last interval comes before its first, in a day that starts at 08:00")
            return []
        return [cells | {"storage_intervals": last - first + 1}]

    def plan(self, rows: Rows[ObligationDay], register: Register) -> Iterator[Step]:
        by_facility: dict[str, Listed] = defaultdict(list)
        for place, row in rows:
            by_facility[row.facility].append((place, row))
        for code, listed in by_facility.items():
            listed.sort(key=lambda each: each[1].day)
            place, components = listed[0][0], " and ".join(sorted({row.component for _, row in listed}))
            facility = register.find(code)
            if facility is None:
                register.cannot_place(components, place, f"no facility is registered as {code}", unknown=code)
            elif obstacle := _obstacle(facility, listed, register.today):
                register.cannot_place(components, place, obstacle)
            else:
                yield from _steps(facility, listed)


def _obstacle(facility: FacilityRow, listed: Listed, today: date | None) -> str | None:
    code, last = facility.facility, listed[-1][1]
    if facility.kind is not FacilityKind.SCHEDULED_GENERATOR:
        return f"{code} is registered as {facility.kind}, and a battery must be a scheduled_generator"
    durations: dict[date, int] = {}
    for _, row in listed:
        if durations.setdefault(row.day, row.storage_intervals) != row.storage_intervals:
            return f"{code}'s components have different durations on {row.day}, and a facility has one"
    is_old = today is not None and capacity_year(last.day) < capacity_year(today)
    if is_old and facility.storage_intervals not in (None, last.storage_intervals):
        return (
            f"a past Capacity Year's duration of {last.storage_intervals} could replace {code}'s present "
            f"{facility.storage_intervals}. To enter it, use edit_facility"
        )
    return None


def _steps(facility: FacilityRow, listed: Listed) -> Iterator[Step]:
    """A first duration was only missing, so it holds from the beginning. Any other holds from its day."""
    is_missing = facility.storage_intervals is None
    for duration, group in groupby(listed, key=lambda each: each[1].storage_intervals):
        (place, first), *others = group
        when = {"corrects" if is_missing else "effective": first.day}
        edit = {"facility": facility.facility, "storage_intervals": duration}
        yield Step(place, EditFacility.model_validate(edit | when), rows=1 + len(others))
        is_missing = False
