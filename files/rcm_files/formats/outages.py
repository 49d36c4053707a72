"""AEMO's outages until September 2023: a row for each Trading Interval."""

from collections.abc import Iterable, Iterator
from typing import get_args

from rcm_contracts.base import Code, Model
from rcm_contracts.calendar import IntervalStart
from rcm_contracts.quantities import Megawatts
from rcm_contracts.registry import OutageKind, RecordOutage
from rcm_files.findings import Findings, Place
from rcm_files.formats.base import Rows, Tabular
from rcm_files.plans import Register, Step, runs
from rcm_files.tables import FACILITY, MOMENT, QUANTITY, Cells, Column, Table, one_of


class OutageInterval(Model):
    facility: Code
    kind: OutageKind
    start: IntervalStart
    mw: Megawatts


class Outages(Tabular[OutageInterval]):
    name = "outages"
    row = OutageInterval
    key = ("facility", "kind", "start")
    market_wide = True
    table = Table(
        Column("start", MOMENT, ("Trading Interval",)),
        FACILITY,
        Column("kind", one_of({kind: kind for kind in get_args(OutageKind)}), ("Outage Type",)),
        Column("ex_ante", QUANTITY, ("Ex-Ante Outage (MW)",), may_be_blank=True),
        Column("ex_post", QUANTITY, ("Ex-Post Outage (MW)",), may_be_blank=True),
        unread=("Trading Date", "Interval Number", "Participant Code"),
    )

    def expand(self, place: Place, cells: Cells, findings: Findings) -> Iterable[Cells]:
        mw = cells.pop("ex_post", cells.pop("ex_ante", None))
        if mw is None:
            findings.leave_out(
                "missing value", place, "the outage has neither an Ex-Ante nor an Ex-Post figure"
            )
        return [] if mw is None else [cells | {"mw": mw}]

    def plan(self, rows: Rows[OutageInterval], register: Register) -> Iterator[Step]:
        for place, run in runs(rows, lambda row: (row.facility, row.kind, row.mw)):
            if register.facility(run[0].facility, place):
                yield Step(place, RecordOutage(**run[0].model_dump(), intervals=len(run)))
