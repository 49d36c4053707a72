"""Files through the real gateway and services, by the command line's way and by the upload route."""

import asyncio
import io
import sys
from decimal import Decimal

import pytest

from rcm_cli.importing import _OverHttp, import_file
from rcm_contracts.topics import READINGS
from rcm_files import importer
from tests.files.samples import EXAMPLES, FIVE_MINUTE, OUTAGES, TABLES, channel, day, nem12, zipped
from tests.files.test_as_saved import WAYS

pytestmark = pytest.mark.integration

ALLOCATIONS = (TABLES / "allocations.csv").read_text("utf-8")
STANDING_DATA = [
    "temperatures",
    "curves",
    "prices",
    "relevant-demand",
    "positions",
    "capacity-credits",
    "facilities",
]


async def upload(market, content, by="operator"):
    response = await (await market.client(by)).post(
        "/v1/uploads", content=content, params={"name": "mine.csv"}
    )
    await market.settle()
    assert response.status_code == (200 if response.json()["ok"] else 422)
    return response.json()


@pytest.fixture
async def register(market):
    await market.at("2024-01-16T09:00")
    result = await upload(
        market, zipped({name: (TABLES / f"{name}.csv").read_bytes() for name in STANDING_DATA})
    )
    assert (result["ok"], result["problems"]) == (True, [])
    return market


async def open_windows(market):
    await market.do(
        "publish_day_windows", first_day="2024-01-20", last_day="2024-01-21", opens_days_before=10
    )


async def test_example_tables_reach_their_views(register):
    assert (await upload(register, OUTAGES))["done"] == 3
    for name in ("standing-list", "curve-update", "curve-update"):
        assert (await import_file(await register.client("KARRI"), TABLES / f"{name}.csv")).ok
    await register.settle()

    (generator,) = await register.show("facilities", facility="KARRI_GT1")
    assert (generator["has_curve"], generator["fuels"], len(generator["meters"])) == (True, ["gas"], 2)
    assert (await register.show("credits", facility="KARRI_GT1", period="2024-10-01"))[0]["held"] == "98.500"
    assert (await register.show("margins", participant="KARRI"))[0]["trading_margin"] == "512500.75"
    assert (await register.show("metering", facility="KARRI_GT1"))[0]["temperatures"] == 3
    outages = [(row["kind"], row["intervals"], row["mw"]) for row in await register.show("outages")]
    assert outages == [("forced", 2, "6.5"), ("forced", 1, "0"), ("planned", 1, "90")]
    assert len(await register.show("prices")) == 3
    assert len(await register.show("curve_submissions")) == 1
    assert len((await register.show("standing_lists"))[0]["templates"]) == 3


async def test_facility_is_the_sum_of_meters_that_arrive_in_different_files(register):
    first = nem12(channel("B1"), day(3000), channel("B1", nmi="8009999999"), day(1))
    second = nem12(channel("E1", nmi="8001000002", minutes=15), day(250, 96))
    assert (await upload(register, first, by="metering"))["unknown_meters"] == ["8009999999"]
    for content in (second, first):
        assert (await upload(register, content, by="metering"))["ok"]
    days = [(row["day"], row["intervals"], Decimal(row["mwh"])) for row in await register.show("metering")]
    assert sorted(days) == [("2024-01-14", 16, 40), ("2024-01-15", 32, 80)]


async def test_unknown_facility_is_named_and_loads_once_it_is_registered(register):
    credits = "Facility,2023-24\nKARRI_GT1,100\nKARRI_GT9,7\nKARRI_GT8,\n"
    result = await upload(register, credits)
    assert (result["ok"], result["unknown_facilities"]) == (True, ["KARRI_GT8", "KARRI_GT9"])
    assert (await upload(register, FIVE_MINUTE.replace("GT1", "GT9")))["unknown_facilities"] == ["KARRI_GT9"]

    await register.do("register_facility", facility="KARRI_GT9", participant="KARRI", kind="other")
    await upload(register, credits)
    assert (await register.show("credits", facility="KARRI_GT9", period="2024-01-20"))[0]["held"] == "7.000"
    assert (await register.show("metering", facility="KARRI_GT9"))[0]["mwh"] == "28.999"


async def test_allocations_are_made_once_however_often_and_however_saved(register):
    content = ALLOCATIONS + "KARRI_GT1,TUART,2024-01-20,500,too much\n"
    early = await upload(register, content, by="KARRI")
    assert (early["refused"], early["problems"][0].split(": ")[:2]) == (
        4,
        ["mine.csv, line 2", "refused as window_closed"],
    )

    await open_windows(register)
    first = await upload(register, content, by="KARRI")
    again = await upload(
        register, WAYS["workbook"](content.replace("2024-01-20,40", "20/1/2024,40.0")), by="KARRI"
    )
    assert [(each["done"], each["repeated"], each["refused"]) for each in (first, again)] == [
        (3, 0, 1),
        (0, 3, 1),
    ]
    assert [row["status"] for row in await register.show("allocations")] == ["approved"] * 3 + ["rejected"]


async def test_interrupted_import_can_be_run_again(register, monkeypatch):
    class AnswerLost(_OverHttp):
        async def submit(self, commands):
            await super().submit(commands)
            raise ConnectionResetError

    await open_windows(register)
    monkeypatch.setattr(importer, "BATCH_COMMANDS", 2)
    client = await register.client("KARRI")
    with pytest.raises(ConnectionResetError):
        await importer.import_stream(io.BytesIO(ALLOCATIONS.encode()), "list", AnswerLost(client))
    result = await import_file(client, TABLES / "allocations.csv")
    await register.settle()
    assert (result.ok, result.repeated, result.done) == (True, 2, 1)
    assert [row["credits"] for row in await register.show("allocations")] == ["40.000", "40.000", "12.500"]


async def test_upload_has_only_its_senders_rights_and_is_listed_only_for_them(register):
    result = await upload(register, "capacity year,monthly price\n2030,1\n", by="KARRI")
    assert "refused as forbidden" in result["problems"][0]
    assert await register.show("prices", capacity_year=2030) == []
    assert [row["id"] for row in await register.show("uploads", by="KARRI")] == [result["id"]]
    assert await register.show("uploads", by="TUART") == []

    bad = await upload(register, "capacity year,monthly price\n2030,1\n2031,one\n")
    assert bad["problems"] == ["mine.csv, line 3: column 'monthly price': 'one' is not a number"]
    assert await register.show("prices", capacity_year=2030) == []


async def test_streaming_examples_deliver_their_readings(register, stack):
    topic = READINGS.name(stack.settings.topic_prefix)
    for example in ("stream_aiokafka.py", "stream_librdkafka.py"):
        process = await asyncio.create_subprocess_exec(
            sys.executable, EXAMPLES / example, stack.settings.kafka, topic
        )
        assert await process.wait() == 0

    async def energy():
        return {row["facility"]: Decimal(row["mwh"]) for row in await register.show("metering") if row["mwh"]}

    async with asyncio.timeout(30):
        while len(await energy()) < 2:
            await register.settle()
    assert await energy() == {"KARRI_GT1": 100, "TUART_DSP1": Decimal("-15.75")}
