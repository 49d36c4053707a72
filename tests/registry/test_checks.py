"""Through the real services: a check is the command's own judgement, and leaves nothing behind."""

from datetime import datetime

import pytest
import pytest_asyncio

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market
from rcm_contracts.calendar import AWST

pytestmark = pytest.mark.asyncio(loop_scope="session")

OUTAGE = {"facility": "GT1", "kind": "forced", "start": "2023-09-05T10:00", "intervals": 4, "mw": 30}
RUN = {"participant": "GEN", "trading_limit": 1_000, "outstanding_amount": 400, "through": "2023-09-09"}
VIEWS = ("register", "facility_history", "prices", "outages", "windows", "margins", "notices", "effects")


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def market(ground):
    async with (
        empty_market(ground, clock=datetime(2023, 9, 11, 9, tzinfo=AWST)) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        await market.do("register_participant", participant="GEN", name="Gen")
        await market.do("register_facility", facility="GT1", participant="GEN", kind="scheduled_generator")
        await market.do("assign_credits", facility="GT1", capacity_year=2022, credits=100)
        await market.do("record_outage", **OUTAGE)
        await market.do("record_position", **RUN)
        yield market


async def check(market, name, /, **fields):
    checker = "check_position" if name in ("record_position", "set_trading_limit") else "check_entry"
    return await market.do(checker, command=name, fields=fields)


def old_and_new(answer):
    return {each["field"]: (each["old"], each["new"]) for each in answer.result["differences"]}


@pytest.mark.parametrize(
    ("name", "fields", "differences"),
    [
        ("change_credits", {"facility": "GT1", "effective": "2023-09-20", "credits": 120}, ["credits"]),
        ("edit_facility", {"facility": "GT1", "fuels": ["gas"], "effective": "2023-09-20"}, ["fuels"]),
        ("record_outage", OUTAGE | {"kind": "planned"}, ["planned_outage"]),
        (
            "set_trading_limit",
            {"participant": "GEN", "trading_limit": 900},
            ["trading_limit", "trading_margin"],
        ),
    ],
)
async def test_check_changes_nothing_and_says_what_the_command_then_says(market, name, fields, differences):
    before = [await market.show(view) for view in VIEWS]
    checked = await check(market, name, **fields)
    assert [await market.show(view) for view in VIEWS] == before
    assert list(old_and_new(checked)) == differences

    done = await market.do(name, **fields, checked=checked.result["fingerprint"])
    assert (done.ok, done.message, done.warnings) == (True, checked.result["summary"], checked.warnings)
    entries = await market.show("register")
    assert sorted(int(entry["id"][1:]) for entry in entries) == list(range(1, len(entries) + 1))
    assert "checked" not in str([await market.show(view) for view in VIEWS])


async def test_check_is_refused_as_its_command_would_be(market):
    unassigned = await check(market, "change_credits", facility="GT1", effective="2025-01-01", credits=1)
    assert (unassigned.reason, (await check(market, "undo", request=1)).reason) == ("no_credits", "in_use")
    mistyped = await check(market, "set_price", capacity_year=2022, monthly_price="lots")
    assert mistyped.message == "fields.monthly_price: must be a number, as 1250.5"
    assert (await check(market, "schedule_test")).message.startswith(
        "command: must be one of assign_credits,"
    )


async def test_check_of_a_window_meets_the_submission_that_it_took(market):
    window = {"month": "2023-09", "opens": "2023-09-01T08:00"}
    await market.do("publish_month_window", **window, closes="2023-10-20T17:00")
    await market.do(
        "submit_allocation", by="GEN", facility="GT1", recipient="GEN", period="2023-09", credits=1
    )
    refused = await check(market, "publish_month_window", **window, closes="2023-09-10T17:00")
    assert "took a submission" in refused.message


async def test_command_is_refused_if_it_would_not_do_what_was_checked(market):
    price = {"capacity_year": 2030, "monthly_price": 12_600}
    checked = (await check(market, "set_price", **price)).result["fingerprint"]
    other_price = await market.do("set_price", **price | {"monthly_price": 1}, checked=checked)
    await market.do("set_price", **price | {"monthly_price": 11_000})
    overtaken = await market.do("set_price", **price, checked=checked)
    assert (other_price.reason, overtaken.reason) == ("changed_since_check", "changed_since_check")
    assert [row["monthly_price"] for row in await market.show("prices", capacity_year=2030)] == ["11000"]


async def test_edited_outage_leaves_its_old_intervals_and_one_undo_puts_it_back(market):
    async def standing():
        rows = await market.show("outages", kind="forced", withdrawn=False)
        return [(row["start"][:16], row["intervals"], row["mw"]) for row in rows]

    moved = {"was_start": OUTAGE["start"], "was_intervals": 4, "start": "2023-09-05T11:30", "intervals": 2}
    edited = await market.do("edit_outage", **OUTAGE | moved)
    assert await standing() == [("2023-09-05T11:30", 2, "30")]
    assert old_and_new(await check(market, "undo", request=edited.request)) == {
        "forced_outage": (
            "30 MW from 11:30 on 5 September 2023 to 12:30 on 5 September 2023",
            "30 MW from 10:00 on 5 September 2023 to 12:00 on 5 September 2023",
        )
    }
    await market.do("undo", request=edited.request)
    assert await standing() == [("2023-09-05T10:00", 4, "30")]


async def test_check_of_a_version_that_moves_an_outage_shows_both_facilities(market):
    await market.do("register_facility", facility="GT2", participant="GEN", kind="scheduled_generator")
    times = {"start": "2023-08-01T10:00", "end": "2023-08-01T11:00"}
    version = times | {"outage_number": "7", "kind": "forced", "remaining_mw": 0}
    await market.do("record_outage_version", facility="GT1", outage_version=1, **version)

    checked = await check(market, "record_outage_version", facility="GT2", outage_version=2, **version)
    assert checked.warnings == ("Outage 7 moves from GT1 to GT2.",)
    differences = checked.result["differences"]
    assert [(each["subject"], bool(each["old"]), bool(each["new"])) for each in differences] == [
        ("GT1", True, False),
        ("GT2", False, True),
    ]
