"""The pieces that a format's plan is made of: what is registered, and the commands to send."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Protocol, TypeVar

from rcm_contracts.base import Command
from rcm_contracts.calendar import INTERVAL
from rcm_contracts.readings import RecordReadings
from rcm_contracts.registry import RecordOutage
from rcm_contracts.registry_views import FacilityRow
from rcm_files.findings import Findings, Gravity, Place

# A month of Trading Intervals: few commands, and none that holds up a lane for long.
MAX_RUN = 1_488
MAX_NAMED = 1_000
_FEW = 5


@dataclass(frozen=True)
class Step:
    place: Place
    command: Command
    # For a command that would act again if it were repeated: what, besides its fields, identifies it.
    once: str | None = None
    # How many of the file's rows it carries, where the command does not show that.
    rows: int | None = None
    # Why it may add something new, but never change what is stored.
    adds_only: str | None = None

    @property
    def size(self) -> int:
        """How many of the file's rows it carries."""
        if self.rows is not None:
            return self.rows
        match command := self.command:
            case RecordReadings():
                return len(command.mwh or command.temperature or ())
            case RecordOutage():
                return command.intervals
        return 1


@dataclass
class _Unknown:
    """A name that the register lacks."""

    place: Place
    so: str
    # Why it matters more than the rest, if it does.
    stake: str | None = None


class Register:
    """The facilities that the importer may see, and the names that a file has and they do not."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._facilities: dict[str, FacilityRow] = {}
        self._meters: dict[str, str] = {}
        self._unknown: dict[str, dict[str, _Unknown]] = {"facility": {}, "meter": {}}
        self.unknown_facilities: set[str] = set()
        self.unknown_meters: set[str] = set()
        self.misses = 0
        # The market's Trading Day, if the gateway has told it.
        self.today: date | None = None
        # Rows that ask for nothing.
        self.blank_rows = 0

    def learn(self, facilities: Iterable[FacilityRow]) -> None:
        self._facilities = {row.facility: row for row in facilities}
        rows = self._facilities.values()
        # Any facility that has had a meter will do: each day's readings go to the one that had it then.
        self._meters = {meter: row.facility for row in rows for meter in row.other_meters}
        self._meters |= {meter: row.facility for row in rows for meter in row.meters}

    def facility(self, code: str, place: Place, so: str = "its rows were left out") -> FacilityRow | None:
        if code not in self._facilities:
            self._miss("facility", self.unknown_facilities, code, _Unknown(place, so))
        return self._facilities.get(code)

    def find(self, code: str) -> FacilityRow | None:
        return self._facilities.get(code)

    def cannot_place(self, components: str, place: Place, why: str, *, unknown: str | None = None) -> None:
        """Name storage components whose rows are left out, and any facility that the register lacks."""
        self._findings.problem("component left out", place, f"{components}: {why}", Gravity.LEFT_OUT)
        if unknown and len(self.unknown_facilities) < MAX_NAMED:
            self.unknown_facilities.add(unknown)

    def facility_of(self, meter: str, place: Place) -> str | None:
        if meter not in self._meters:
            self._miss("meter", self.unknown_meters, meter, _Unknown(place, "its readings were left out"))
        return self._meters.get(meter)

    def _miss(self, kind: str, named: set[str], name: str, unknown: _Unknown) -> None:
        self.misses += 1
        if len(named) < MAX_NAMED:
            named.add(name)
            self._unknown[kind].setdefault(name, unknown)

    def pick_out(self, code: str, stake: str) -> None:
        """Say why an unknown facility matters more than the rest. The first reason given stands."""
        if unknown := self._unknown["facility"].get(code):
            unknown.stake = unknown.stake or stake

    @property
    def picked_out(self) -> list[str]:
        return [code for code, unknown in self._unknown["facility"].items() if unknown.stake]

    def report(self) -> None:
        """Give a problem of its own to each name that matters. The rest, if they are many, share one."""
        for kind, unknowns in self._unknown.items():
            rest = [unknown for unknown in unknowns.values() if not unknown.stake]
            for name, each in unknowns.items():
                if each.stake:
                    cause = f"{name} {each.stake}: {each.so}"
                    self._findings.problem(f"unknown {kind}", each.place, cause, Gravity.MISSED)
                elif len(rest) <= _FEW:
                    self._findings.problem(
                        f"unknown {kind}", each.place, f"{name}: {each.so}", Gravity.LEFT_OUT
                    )
            if len(rest) > _FEW:
                count = f"{'at least ' if len(unknowns) == MAX_NAMED else ''}{len(rest):,}"
                count += " others" if len(rest) < len(unknowns) else " in all"
                fates = " or ".join(dict.fromkeys(each.so for each in rest))
                cause = f"{count}. For each, {fates}"
                self._findings.problem(f"unknown {kind}", Place(rest[0].place.file), cause, Gravity.LEFT_OUT)


class Timed(Protocol):
    @property
    def start(self) -> datetime: ...


T = TypeVar("T", bound=Timed)


def runs(rows: Iterable[tuple[Place, T]], same: Callable[[T], object]) -> Iterator[tuple[Place, list[T]]]:
    """Rows over consecutive Trading Intervals that have something in common, with the first one's place."""
    run: list[T] = []
    began = Place("")
    for place, row in rows:
        if run and (
            row.start != run[-1].start + INTERVAL or same(row) != same(run[0]) or len(run) == MAX_RUN
        ):
            yield began, run
            run = []
        if not run:
            began = place
        run.append(row)
    if run:
        yield began, run
