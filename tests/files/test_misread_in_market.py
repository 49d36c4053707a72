"""Files whose right reading depends on what the market already holds."""

from decimal import Decimal

import pytest

from rcm_cli.importing import import_paths
from tests.files.samples import MISREAD, TABLES, zipped
from tests.files.test_importing import upload

pytestmark = pytest.mark.integration

OUTAGE = (MISREAD / "outages-since-2023.csv").read_text()


@pytest.fixture
async def karri(market):
    await market.at("2024-01-16T09:00")
    await upload(
        market, zipped({name: (TABLES / name).read_bytes() for name in ("facilities.csv", "prices.csv")})
    )
    return market


async def test_latest_version_of_an_outage_stands_across_files_and_follows_the_credits(karri):
    async def out():
        await karri.settle()
        shown = [(row["start"][11:16], row["intervals"], row["mw"]) for row in await karri.show("outages")]
        lines = await karri.show("refund_lines", facility="KARRI_GT1")
        # Refunds have been told the same.
        assert sorted(Decimal(line["recorded_mw"]) for line in lines) == sorted(
            Decimal(mw) for _, intervals, mw in shown for _ in range(intervals) if Decimal(mw)
        )
        return sorted(shown)

    def version(number, *changes):
        return OUTAGE.replace("1001,2", f"1001,{number}").replace(*changes)

    async def effect(content):
        return [name for name, rows in (await upload(karri, content))["tally"].items() if rows]

    assert (await effect(OUTAGE), await effect(OUTAGE)) == (["added"], ["unchanged"])
    await karri.do("assign_credits", facility="KARRI_GT1", capacity_year=2023, credits=100)
    assert await out() == [("14:00", 4, "60")]

    assert await effect(version(3, "15:55", "15:10")) == ["changed"]
    assert await out() == [("14:00", 2, "60"), ("15:00", 1, "30")]
    for older in (OUTAGE, version(1, ",40", ",0")):
        assert "Version 3 of KARRI_GT1's outage 1001 is later" in str(
            (await upload(karri, older))["problems"]
        )
    assert await out() == [("14:00", 2, "60"), ("15:00", 1, "30")]

    await upload(karri, version(4, "Accepted,40", "Cancelled,"))
    assert await out() == []
    entries = await karri.show("register", command="record_outage_version")
    assert [entry["fields"]["outage_version"] for entry in entries] == [2, 3, 1, 4]
    await karri.do("undo", request=entries[-1]["request"])
    assert await out() == [("14:00", 2, "60"), ("15:00", 1, "30")]

    await upload(karri, version(5, "Forced", "Planned"))
    assert [row["kind"] for row in await karri.show("outages")] == ["planned"]
    assert await karri.show("refund_lines", facility="KARRI_GT1") == []


async def test_stored_day_is_not_replaced_by_one_that_lacks_a_channel_or_is_older(karri):
    async def energy():
        return sum(Decimal(row["mwh"]) for row in await karri.show("metering", facility="KARRI_GT1"))

    whole = (MISREAD / "nem12-whole-day.csv").read_text()
    facility = {"facility": "KARRI_GT1", "participant": "KARRI", "kind": "scheduled_generator"}
    await karri.do("register_facility", **facility, meters=["8001000009"], effective="2024-01-01")
    assert (await upload(karri, whole))["ok"]

    result = await upload(karri, (MISREAD / "nem12-channel-without-values.csv").read_bytes())
    assert not result["ok"]
    assert "8001000009 B1 2024-01-10" in result["problems"][0]
    await upload(karri, whole.replace("50000", "7").replace("20240111010000", "20240111005959"))
    lines = whole.replace("20240111010000", "20240113010000").splitlines(True)
    assert "absent channel" in str((await upload(karri, "".join(lines[:1] + lines[3:])))["problems"])
    assert await energy() == 48 * Decimal("49.99")

    await upload(karri, whole.replace("50000", "1010").replace("20240111010000", "20240111010001"))
    assert await energy() == 48

    hourly = (MISREAD / "hourly.csv").read_text().replace("GT1", "WF1")
    assert not (await upload(karri, hourly))["ok"]
    client = await karri.client("operator")
    assert (await client.post("/v1/uploads", content=hourly, params={"half_hours": True})).json()["rows"] == 6
    assert (await import_paths(client, [MISREAD / "hourly.csv"], half_hours=True))[0].rows == 6
