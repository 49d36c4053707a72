"""A dry run stores nothing and agrees with the real import, whose result accounts for every row."""

import io

import pytest

from rcm_cli.importing import _print_result, import_paths
from rcm_contracts.gateway import Answer
from rcm_contracts.uploads import Tally
from rcm_files import importer
from tests.files.samples import OUTAGES, TABLES, channel, day, nem12
from tests.files.test_exports import MISREAD, as_saved

ALLOCATIONS = "Facility,Recipient,Period,Credits,Reference\n"
OPERATORS = (
    "temperatures",
    "readings",
    "curves",
    "prices",
    "relevant-demand",
    "positions",
    "capacity-credits",
)


def counts(result):
    return result.tally.model_dump(exclude_defaults=True)


@pytest.fixture
def load(market, tmp_path):
    """Imports files together, and first checks that a dry run foretells the outcome."""

    async def load(*contents, by="operator"):
        paths = [tmp_path / f"{n}.csv" for n in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        client, journal = await market.client(by), await market.show("requests")
        foretold = await import_paths(client, paths, dry_run=True)
        assert await market.show("requests") == journal
        results = await import_paths(client, paths)
        await market.settle()
        alike = {"ok", "rows", "tally", "repeated", "refused", "changes", "unknown_meters"}
        assert [r.model_dump(include=alike) for r in foretold] == [
            r.model_dump(include=alike) for r in results
        ]
        assert [sum(counts(result).values()) for result in results] == [result.rows for result in results]
        return results

    return load


def table(name):
    return (TABLES / f"{name}.csv").read_text("utf-8")


async def test_a_market_is_loaded_corrected_and_allocated_as_foretold(market, load, monkeypatch, capsys):
    await market.at("2024-01-16T09:00")
    await register_in_the_wrong_order(load, monkeypatch)
    await correct(load)
    await pick_out_unknown_facilities(load, capsys)
    await allocate(market, load)
    await import_exports(market, load)


async def register_in_the_wrong_order(load, monkeypatch):
    monkeypatch.setattr(importer, "MOST_FILES_WAITING", 5)
    meters = nem12(channel("B1", nmi="8001000003"), day(3000))
    files = [meters, OUTAGES, *map(table, OPERATORS), table("facilities")]
    assert [(result.ok, counts(result)) for result in await load(*files)] == [
        (True, {"added": rows}) for rows in (48, 4, 3, 3, 4, 3, 2, 2, 5, 3)
    ]
    assert [counts(result) for result in await load(*files)] == [
        {"uncompared": 48},
        {"unchanged": 4},
        {"uncompared": 3},
        {"uncompared": 3},
        *({"unchanged": rows} for rows in (4, 3, 2, 2, 5, 3)),
    ]


async def correct(load):
    first, second, stranger = await load(
        "Facility,2023-24,2025-26\nKARRI_GT1,90,80\nTUART_DSP1,20,\n",
        "Facility,2023-24,2025-26\nKARRI_GT1,100,80\n",
        "Capacity Year,Monthly Price,Facility\n2024,1,NOBODY\n",
    )
    assert counts(first) == {"added": 1, "changed": 1, "unchanged": 1}
    assert counts(second) == {"changed": 1, "unchanged": 1}
    assert second.changes == ("KARRI_GT1's credits for Capacity Year 2023: 90 → 100",)
    outages = (MISREAD / "outages-since-2023.csv").read_text("utf-8")
    assert [counts(*await load(outages)) for _ in range(2)] == [{"added": 1}, {"unchanged": 1}]
    assert (stranger.ok, stranger.summary) == (False, "Refused. Of 1 row: 1 refused.")


async def pick_out_unknown_facilities(load, capsys):
    retired = "".join(f"OLD_{n},5,0\n" for n in range(7))
    (result,) = await load(f"Facility,2022-23,2023-24\nKARRI_GT1,,100\nKARRI_WF1,,\n{retired}NEW_ESR,,200\n")
    assert (result.ok, counts(result)) == (True, {"unchanged": 2, "left_out": 15})
    assert "line 11: unknown facility: NEW_ESR holds 200 credits this Capacity Year" in result.problems[0]
    assert result.advice[0].startswith("Register the facility that holds credits")
    _print_result(result)
    printed = capsys.readouterr().out
    assert [printed.count(code) for code in result.unknown_facilities] == [1] * 8


async def allocate(market, load):
    await market.do(
        "publish_day_windows", first_day="2024-01-21", last_day="2024-01-22", opens_days_before=10
    )
    rows = ("20,60,", "21,60,a", "21,60,b", "21,40,")
    month = ALLOCATIONS + "".join(f"KARRI_GT1,TUART,2024-01-{row}\n" for row in rows)
    first, second, standing = await load(month, month, table("standing-list"), by="KARRI")
    assert first.summary == "Partly imported. Of 4 rows: 2 added, 2 refused."
    assert [problem.split(": ")[1] for problem in first.problems] == [
        "refused as window_closed",
        "refused as insufficient_credits",
    ]
    assert (counts(second), counts(standing)) == ({"unchanged": 2, "refused": 2}, {"added": 3})
    (forbidden,) = await load(table("prices"), by="KARRI")
    assert (forbidden.refused, len(forbidden.problems)) == (3, 1)


async def import_exports(market, load):
    await load((MISREAD / "allocation.csv").read_bytes(), by="KARRI")
    cut_down = "facility,recipient,period,credits\nKARRI_GT1,TUART,2024-01-22,30.000\n"
    whole, part = await load((MISREAD / "allocation-exported.csv").read_bytes(), cut_down, by="KARRI")
    assert (whole.ok, counts(part)) == (False, {"unchanged": 1})
    assert [row["credits"] for row in await market.show("allocations", period="2024-01-22")] == ["30.000"]

    await market.do("transfer_facility", facility="KARRI_WF1", participant="TUART", effective="2024-01-17")
    facts = {
        "certified_hours": 200,
        "availability": {"starts": "08:00", "ends": "20:00"},
        "fuels": ["=x", "b"],
    }
    kind = "demand_side_programme"
    await market.do(
        "register_facility",
        facility="TUART_DSP1",
        participant="TUART",
        kind=kind,
        effective="2024-01-01",
        **facts,
    )
    export = (await market.operator.get("/v1/facilities?format=csv")).text
    register = await market.show("register")
    for result in await load((MISREAD / "facilities-exported.csv").read_bytes(), *as_saved(export)):
        assert (result.ok, counts(result), result.problems) == (True, {"unchanged": 3}, ())

    await market.at("2024-01-17T09:00")
    blank = "Participant,Facility,Kind,Effective\nKARRI,KARRI_GT1,Scheduled Facility,2024-01-01\n"
    blank += "TUART,KARRI_WF1,other,\n"
    stale, undated = await load(export, blank)
    assert (counts(stale), counts(undated)) == (
        {"unchanged": 2, "refused": 1},
        {"unchanged": 1, "refused": 1},
    )
    assert "KARRI_WF1's owner is TUART" in stale.problems[0]
    # Only the row with an Effective day has been sent.
    *before, _ = entries = await market.show("register")
    assert before == register

    new = "Participant,Name,Facility,Kind\nNEW,New,NEW_GT1,other\n"
    tried = (await market.operator.post("/v1/uploads/dry-run", content=new)).json()
    assert (tried["dry_run"], tried["done"], tried["tally"]["added"]) == (True, 0, 1)
    assert (await market.operator.post("/v1/uploads?dry_run=true", content=new)).status_code == 422
    assert (await market.show("register"), await market.show("uploads")) == (entries, [])


class OlderGateway:
    """It has no comparisons, and it holds a newer value for one interval."""

    async def facilities(self):
        return []

    async def submit(self, commands):
        return [Answer(ok=True, message="", not_taken=1, warnings=("1 was not taken.",), request=7)]


async def test_readings_that_were_not_taken_are_left_as_they_are():
    content = "Facility,Start,MWh\nGT1,2024-01-15 14:00,5\nGT1,2024-01-15 14:30,6\n"
    result = await importer.import_stream(io.BytesIO(content.encode()), "data", OlderGateway())
    assert result.tally == Tally(uncompared=1, unchanged=1)
    assert "data, line 2: warning: 1 was not taken. (request 7)" in result.problems


async def test_dry_run_sends_nothing_to_a_gateway_that_cannot_compare():
    source = importer.Source(lambda: (TABLES / "prices.csv").open("rb"), "prices")
    with pytest.raises(importer.CannotCompare):
        await importer.import_sources([source], OlderGateway(), dry_run=True)
