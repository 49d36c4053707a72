"""Temperature Dependence Curves, a point to a row.

With a season or consultation it is a participant's submission (Testing 3.1), else the operator's record.
"""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import TypeVar

from pydantic import ValidationError

from rcm_contracts.base import Code, Identifier, Line, Model, describe
from rcm_contracts.calendar import Season
from rcm_contracts.curves import POINTS, Curve
from rcm_contracts.paperwork import SubmitCurve
from rcm_contracts.quantities import Celsius, PositiveMegawatts
from rcm_contracts.registry import RegisterFacility
from rcm_files.findings import Findings, Place
from rcm_files.formats.base import Rows, Tabular
from rcm_files.formats.own import CELSIUS_HEADINGS
from rcm_files.plans import Register, Step
from rcm_files.spill import Entry
from rcm_files.tables import FACILITY, QUANTITY, TEXT, YES_NO, Column, Table

V = TypeVar("V")


class CurvePoint(Model):
    facility: Code
    temperature: Celsius
    mw: PositiveMegawatts
    # These are about the whole curve, so one of its rows is enough to give them.
    interpolate: bool | None = None
    season: Season | None = None
    consultation: Identifier | None = None
    report: Line | None = None


class Curves(Tabular[CurvePoint]):
    name = "curves"
    row = CurvePoint
    key = ("facility", "temperature")
    table = Table(
        FACILITY,
        Column("temperature", QUANTITY, CELSIUS_HEADINGS),
        Column("mw", QUANTITY, ("Output (MW)", "Capacity (MW)")),
        Column("interpolate", YES_NO, optional=True),
        Column("season", lambda _, text: "-".join(text.lower().split()), optional=True),
        Column("consultation", TEXT, optional=True),
        Column("report", TEXT, optional=True),
        indivisible=True,
    )

    def conflict(self, first: Entry, rival: Entry, findings: Findings) -> None:
        # Leaving the point out would draw a line through it.
        findings.fault(rival.place, f"conflicting duplicate: {first.subject} °C differs from {first.place}")

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[CurvePoint]:
        for place, points in _by_facility(super().settle(entries, findings)):
            try:
                _read(points)
            except ValueError as error:
                cause = (
                    describe(error).removeprefix("body: ") if isinstance(error, ValidationError) else error
                )
                findings.fault(place, f"the curve of {points[0].facility}: {cause}")
            yield from ((place, point) for point in sorted(points, key=lambda point: point.temperature))

    def plan(self, rows: Rows[CurvePoint], register: Register) -> Iterator[Step]:
        for place, points in _by_facility(rows):
            curve = _read(points)
            if isinstance(curve, SubmitCurve):
                yield Step(place, curve, once="", rows=len(points))
            elif known := register.facility(points[0].facility, place):
                update = RegisterFacility(
                    facility=known.facility, participant=known.participant, kind=known.kind, curve=curve
                )
                yield Step(place, update, rows=len(points))


def _by_facility(rows: Rows[CurvePoint]) -> Iterator[tuple[Place, list[CurvePoint]]]:
    for _, group in groupby(rows, lambda placed: placed[1].facility):
        places, points = zip(*islice(group, POINTS + 1), strict=True)
        yield min(places), list(points)


def _read(points: list[CurvePoint]) -> Curve | SubmitCurve:
    interpolate = _the("interpolate", {point.interpolate for point in points})
    curve = Curve(
        points=tuple((point.temperature, point.mw) for point in points), interpolate=bool(interpolate)
    )
    season = _the("season", {point.season for point in points})
    consultation = _the("consultation", {point.consultation for point in points})
    report = _the("report", {point.report for point in points})
    if not (season or consultation or report):
        return curve
    if not report:
        raise ValueError("a submission needs its report")
    facility = points[0].facility
    return SubmitCurve(
        facility=facility, curve=curve, report=report, season=season, consultation=consultation
    )


def _the(field: str, values: set[V | None]) -> V | None:
    if len(given := values - {None}) > 1:
        raise ValueError(f"its rows differ in {field}")
    return next(iter(given), None)
