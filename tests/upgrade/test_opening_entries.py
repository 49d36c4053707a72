"""What the release stored takes part in undo, transfers and restoring, as if it had been entered today."""

import pytest

from tests.support.copies import copy_of
from tests.upgrade.fixture import ask, fields

FORCED = {"facility": "JARRAH_CCG1", "kind": "forced", "start": "2023-08-22T16:00", "intervals": 8}
PROGRAMME = {"facility": "BANKSIA_DSP1", "participant": "BANKSIA", "kind": "demand_side_programme"}

# Each overwrites something that the release stored.
SLIPS = [
    ("set_price", {"capacity_year": 2022, "monthly_price": 1_200}),
    ("set_price", {"capacity_year": 2022, "facility": "KARRI_GT2", "monthly_price": 1_100}),
    ("assign_credits", {"facility": "KARRI_GT2", "capacity_year": 2022, "credits": 70}),
    ("change_credits", {"facility": "JARRAH_CCG1", "effective": "2023-09-16", "credits": 12}),
    ("set_relevant_demand", {"facility": "BANKSIA_DSP1", "effective": "2023-02-01", "mw": 45}),
    ("register_facility", PROGRAMME | {"certified_hours": 100, "effective": "2023-08-01"}),
    ("register_participant", {"participant": "KARRI", "name": "Kari"}),
    ("set_holiday", {"day": "2023-08-11", "holiday": False}),
    ("set_parameters", {"effective": "2023-07-01", "parameters": {"peak_ends": "18:00"}}),
    ("publish_day_windows", {"first_day": "2023-10-27", "last_day": "2023-10-27", "opens_days_before": 2}),
    ("record_outage", FORCED | {"mw": 10}),
    ("record_outage", FORCED | {"mw": 0, "withdrawn": True}),
]
STANDING = ("participants", "facilities", "prices", "holidays", "parameters", "windows", "outages")
RESULTS = ("allocations", "positions", "refunds", "refund_lines")


@pytest.fixture
async def stack(ground, upgraded_database):
    async with copy_of(ground, upgraded_database, database_pool=3) as running:
        yield running


async def figures(market, recorded):
    """The standing data and what is worked out from it, as the operator sees them, in any order."""
    queries = [
        shown
        for shown in recorded.shown
        if shown.reader == "operator"
        and (shown.view in STANDING + RESULTS or shown.filters.get("period") == "2023-09")
    ]
    answers = await ask(market.url, recorded.tokens, queries)
    return {
        f"{query.view} {row | {'explanation': None}}"
        for query, rows in zip(queries, answers, strict=True)
        for row in rows
    }


async def done(market, command, /, **terms):
    answer = await market.do(command, **terms)
    assert answer.ok, answer.message
    return answer


async def test_standing_data_becomes_opening_entries_that_cannot_be_undone(market, recorded):
    opening = await market.show("register", opening=True)
    facilities = {row["facility"] for row in await market.show("facilities")}
    assert {row["facility"] for row in opening} - {None} == facilities
    assert {(row["request"], row["undone"]) for row in opening} == {(None, False)}
    own = await market.show("register", by="BANKSIA")
    assert {row["facility"] for row in own} - {None} == {"BANKSIA_DSP1"}

    before = await figures(market, recorded)
    for name in ("price", "outage", "late_price"):
        assert (await market.do("undo", request=recorded.names[f"{name}.request"])).ok is False
    assert await figures(market, recorded) == before


async def test_undo_goes_back_to_the_opening_data(market, recorded):
    before = await figures(market, recorded)
    for command, terms in SLIPS:
        slip = await done(market, command, **terms)
        assert await figures(market, recorded) != before, command
        await done(market, "undo", request=slip.request)
        traces = await figures(market, recorded) ^ before
        assert not traces, "\n".join([command, *sorted(traces)])


async def test_transfer_carries_released_outages_dispatches_and_refunds(market, recorded):
    async def august():
        return await fields(market, "refund_statements", "participant", "total", month="2023-08")

    async def outages_seen(reader):
        return await fields(market, "outages", "start", "intervals", "mw", by=reader, facility="JARRAH_CCG1")

    outages = await outages_seen("JARRAH")
    assert await august() == [("BANKSIA", "3960.00"), ("JARRAH", "7500.00"), ("KARRI", "756.05")]
    for facility, buyer in (("JARRAH_CCG1", "WANDOO"), ("BANKSIA_DSP1", "TUART")):
        await done(market, "transfer_facility", facility=facility, participant=buyer, effective="2023-08-22")
    assert await august() == [
        ("BANKSIA", "0.00"),
        ("JARRAH", "0.00"),
        ("KARRI", "756.05"),
        ("TUART", "3960.00"),
        ("WANDOO", "7500.00"),
    ]
    assert (await outages_seen("JARRAH"), await outages_seen("WANDOO")) == ([], outages)


async def test_allocations_that_the_release_scaled_are_restored_when_credits_return(market, recorded):
    async def credits(*names):
        return [(await market.show("allocations", id=recorded.names[name]))[0]["credits"] for name in names]

    # The provider had lowered its 140 to 120 before the operator scaled 120 + 80 to 90 + 60.
    await done(market, "change_credits", facility="JARRAH_CCG1", effective="2023-08-01", credits=180)
    assert await credits("amended_twice", "scaled") == ["108.000", "72.000"]
    await done(market, "change_credits", facility="JARRAH_CCG1", effective="2023-08-01", credits=240)
    assert await credits("amended_twice", "scaled") == ["120.000", "80.000"]

    await done(market, "change_credits", facility="JARRAH_WF1", effective="2023-08-01", credits=18)
    assert await credits("lowered") == ["10.000"]

    await done(market, "change_credits", facility="JARRAH_CCG1", effective="2023-10-17", credits=240)
    day = {"facility": "JARRAH_CCG1", "period": "2023-10-17"}
    assert await fields(market, "allocations", "credits", **day) == [("150.000",), ("60.000",)]


async def test_stored_limits_keep_their_figures_whatever_else_changes(market, recorded):
    async def held_in_may():
        rows = [await market.show("credits", facility=code, period="2023-05-01") for code in plants]
        return [row["held"] for (row,) in rows]

    # Today's rules would give 95 and 92.
    plants, stored = ("KARRI_GT1", "KARRI_GT2"), ["60.000", "84.000"]
    assert await held_in_may() == stored
    flagged = await fields(market, "tests", "id", flagged=True)
    assert flagged == sorted((recorded.names[name],) for name in ("retest", "stronger_fuel"))

    for facility in plants:
        slip = await done(market, "change_credits", facility=facility, effective="2023-04-01", credits=1)
        await done(market, "undo", request=slip.request)
        await done(market, "record_readings", facility=facility, start="2023-03-20T14:00", mwh=[1])
    await market.at("2023-11-01T09:00")
    assert await held_in_may() == stored
