"""AEMO's storage obligation intervals. 17:30 to 21:00 is eight, as the end is the last interval's start."""

import pytest

from rcm_cli.importing import import_paths
from tests.files.samples import TABLES, read

EXAMPLE = TABLES / "storage-obligations.csv"
HEADER = EXAMPLE.read_text("utf-8").splitlines()[0]


def table(*rows):
    return "\n".join([HEADER, *(f",{row}" for row in rows)])


@pytest.mark.parametrize(
    ("times", "intervals"),
    [("17:30,21:00", 8), ("5:30 PM,21:00:00", 8), ("22:00,01:30", 8), ("08:00,07:30", 48), ("9:00,9:00", 1)],
)
def test_duration_counts_both_ends(times, intervals):
    (row,) = read(table(f"2026-10-16,A_ESR_01,{times}")).rows
    assert row["storage_intervals"] == intervals


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ("21:00,17:30", "its last interval comes before its first"),
        ("17:30,21:25", "'21:25' does not start a Trading Interval"),
        ("0.729,0.875", "'0.729' is not a time of day"),
    ],
)
def test_window_that_cannot_be_counted_refuses_the_file(times, cause):
    problem = read(table(f"2026-10-16,A_ESR_01,{times}")).problems[0]
    assert "line 2" in problem
    assert cause in problem


async def test_import_marks_batteries_alone_and_names_what_it_cannot_place(market, tmp_path):
    async def load(*rows):
        path = tmp_path / "storage.csv"
        path.write_text(table(*rows) if rows else EXAMPLE.read_text("utf-8"))
        before = await history()
        (foretold,) = await import_paths(market.operator, [path], dry_run=True)
        assert await history() == before
        (result,) = await import_paths(market.operator, [path])
        await market.settle()
        assert (foretold.tally, foretold.changes) == (result.tally, result.changes)
        return result.tally.model_dump(exclude_defaults=True), " ".join(result.problems)

    async def history():
        rows = await market.show("facility_history", facility="KARRI_ESR1")
        fields = "participant", "kind", "meters", "storage_intervals"
        return {row["first_day"]: tuple(map(row.get, fields)) for row in rows}

    await market.at("2026-12-10T09:00")
    for code in ("KARRI", "TUART"):
        await market.do("register_participant", participant=code, name=code)
    battery = {"facility": "KARRI_ESR1", "participant": "KARRI"}
    await market.do("register_facility", **battery, kind="other", meters=["M1"])
    await market.do(
        "register_facility", facility="KARRI_WF1", participant="KARRI", kind="intermittent_generator"
    )
    sale = {"participant": "TUART", "kind": "scheduled_generator", "effective": "2026-12-01"}
    await market.do("edit_facility", facility="KARRI_ESR1", **sale)

    tally, problems = await load()
    assert tally == {"changed": 2, "left_out": 2}
    assert "KARRI_WF1_ESR_01: KARRI_WF1 is registered as intermittent_generator" in problems
    assert "MARRI_ESR1_ESR_01: no facility is registered as MARRI_ESR1" in problems
    marked = {None: ("KARRI", "other", ["M1"], 8), "2026-12-01": ("TUART", "scheduled_generator", ["M1"], 8)}
    assert await history() == marked
    assert (await load())[0] == {"unchanged": 2, "left_out": 2}

    longer = "2027-09-30,KARRI_ESR1_ESR_01,17:30,21:00", "2027-10-01,KARRI_ESR1_ESR_01,17:30,23:00"
    assert (await load(*longer))[0] == {"unchanged": 1, "changed": 1}
    _, rivals = await load(longer[0], "2027-09-30,KARRI_ESR1_ESR_02,17:30,19:00")
    assert "different durations on 2027-09-30" in rivals
    assert "a past Capacity Year's duration of 4" in (await load("2025-10-01,KARRI_ESR1,17:30,19:00"))[1]
    assert await history() == marked | {"2027-10-01": ("TUART", "scheduled_generator", ["M1"], 12)}
