"""The pieces that a format's plan is made of: what is registered, and the commands to send."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol, TypeVar

from rcm_contracts.base import Command
from rcm_contracts.calendar import INTERVAL
from rcm_contracts.registry_views import FacilityRow
from rcm_files.findings import Findings, Place

# A month of Trading Intervals: few commands, and none that holds up a lane for long.
MAX_RUN = 1_488
MAX_NAMED = 1_000


@dataclass(frozen=True)
class Step:
    place: Place
    command: Command
    # For a command that would act again if it were repeated: what, besides its fields, identifies it.
    once: str | None = None


class Register:
    """The facilities that the importer may see. Each unknown name is reported once."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._facilities: dict[str, FacilityRow] = {}
        self._meters: dict[str, str] = {}
        self.unknown_facilities: set[str] = set()
        self.unknown_meters: set[str] = set()
        self.misses = 0

    def learn(self, facilities: Iterable[FacilityRow]) -> None:
        self._facilities = {row.facility: row for row in facilities}
        rows = self._facilities.values()
        # Any facility that has had a meter will do: each day's readings go to the one that had it then.
        self._meters = {meter: row.facility for row in rows for meter in row.other_meters}
        self._meters |= {meter: row.facility for row in rows for meter in row.meters}

    def facility(self, code: str, place: Place, so: str = "its rows were left out") -> FacilityRow | None:
        if code not in self._facilities:
            self._miss("unknown facility", self.unknown_facilities, code, place, so)
        return self._facilities.get(code)

    def facility_of(self, meter: str, place: Place) -> str | None:
        if meter not in self._meters:
            self._miss(
                "unknown meter", self.unknown_meters, meter, place, "add it to a facility, and import again"
            )
        return self._meters.get(meter)

    def _miss(self, kind: str, named: set[str], name: str, place: Place, so: str) -> None:
        self.misses += 1
        if name not in named:
            self._findings.problem(kind, place, f"{name}: {so}")
        if len(named) < MAX_NAMED:
            named.add(name)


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
