"""The fuel column of a table of readings."""

from rcm_cli.importing import import_file
from tests.files.samples import TABLES, read
from tests.testing.desk import CURVE

READINGS = (TABLES / "readings.csv").read_text("utf-8")


def five_minutes(*fuels):
    rows = (f"2024-03-21 08:{5 * n:02},KARRI_GT1,1,{fuel}\n" for n, fuel in enumerate(fuels))
    return "Dispatch Interval,Facility Code,Average MWh,Fuel\n" + "".join(rows)


def test_blank_or_a_dash_is_no_fuel():
    rows = read(READINGS + "KARRI_GT1,2024-01-15 15:30,0,-\nKARRI_GT1,2024-01-15 16:00,0,\n").rows
    assert [row.get("fuel") for row in rows] == ["gas", "gas", "distillate", None, None]


def test_duplicates_that_differ_in_fuel_conflict():
    result = read(READINGS + "KARRI_GT1,2024-01-15 14:00,50.125,GAS\nKARRI_GT1,2024-01-15 15:00,50.75,gas\n")
    (problem,) = result.problems
    assert (len(result.rows), "(gas against distillate); both left out" in problem) == (2, True)


def test_trading_interval_has_a_fuel_only_if_its_five_minutes_agree():
    assert read(five_minutes("", "natural gas", *["natural gas"] * 4)).rows[0]["fuel"] == "natural gas"
    result = read(five_minutes(*["gas"] * 3, *["oil"] * 3))
    assert ("fuel" not in result.rows[0], result.mwh) == (True, [6])
    assert "ran on gas and oil, so it was read with no fuel" in result.problems[0]


async def test_two_fuel_plant_passes_by_observation_from_files(market):
    await market.at("2024-01-16T09:00")
    await market.do("register_participant", participant="KARRI", name="Karri Power")
    standing = {"kind": "scheduled_generator", "fuels": ["Gas", "Distillate"], "curve": CURVE}
    await market.do("register_facility", facility="KARRI_GT1", participant="KARRI", **standing)
    await market.do("assign_credits", facility="KARRI_GT1", capacity_year=2023, credits=100)
    for name in ("temperatures", "readings"):
        assert (await import_file(market.operator, TABLES / f"{name}.csv")).ok
    await market.settle()
    rows = await market.show("observations", season="summer-2023")
    assert {row["fuel"]: row["interval"][11:16] for row in rows} == {"Gas": "14:30", "Distillate": "15:00"}
