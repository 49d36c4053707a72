"""Edit, check and confirm, as a browser would post them. Each test has records of its own."""

import asyncio
import re
from html import unescape

import pytest
import pytest_asyncio

from tests.console.visitors import Page, signed_in

pytestmark = pytest.mark.asyncio(loop_scope="session")

CORRECTION = {"kind_of_edit": "correction"}
CURVE = {"points": [[0, "110.5"], [45, 90]], "interpolate": True}
OUTAGE = {"facility": "GT1", "kind": "forced", "start": "2023-09-05T10:00", "intervals": 4, "mw": 30}


def change(day):
    return {"kind_of_edit": "change", "day_of_change": day}


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def market(shared_market):
    async def do(command, /, **fields):
        assert (await shared_market.do(command, **fields)).ok

    await shared_market.at("2023-09-10T09:00")
    for code in ("GEN", "RIVAL"):
        await do("register_participant", participant=code, name=code, email=f"{code}@example.com")
    facts = {"participant": "GEN", "kind": "scheduled_generator", "fuels": ["gas"], "curve": CURVE}
    for code in ("GT1", "GT2", "GT3"):
        await do("register_facility", facility=code, **facts, certified_hours=100)
        await do("assign_credits", facility=code, capacity_year=2022, credits=100, special_price_credits=5)
        await do("change_credits", facility=code, effective="2023-08-01", credits=80)
    await do("set_relevant_demand", facility="GT1", effective="2023-01-01", mw=50)
    await do("set_price", capacity_year=2022, monthly_price=12_000)
    await do("publish_month_window", month="2023-09", opens="2023-09-01T08:00", closes="2023-10-20T16:59:59")
    await do("publish_day_windows", first_day="2023-10-01", last_day="2023-10-09", opens_days_before=7)
    await do("set_holiday", day="2023-11-01")
    await do("record_outage", **OUTAGE)
    await do(
        "record_position", participant="GEN", trading_limit=900, outstanding_amount=0, through="2023-09-08"
    )
    await shared_market.at("2023-09-11T09:00")
    return shared_market


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def operator(market):
    async with signed_in(market, "operator") as visitor:
        yield visitor


def filled(page):
    """What a browser would send from the page's last form."""
    html = page.html.partition("<main")[2]
    fields = {
        name: unescape(text)
        for name, text in re.findall(r'<textarea[^>]*name="(.*?)".*?>\n(.*?)<', html, re.S)
    }
    name = None
    for tag, attrs in page.tags[page.tags.index(("form", page.all("form")[-1])) :]:
        name = attrs.get("name", name)
        is_unticked = attrs.get("type") in ("radio", "checkbox") and "checked" not in attrs
        if (tag == "input" and not is_unticked) or "selected" in attrs:
            fields.setdefault(name, []).append(attrs["value"])
    return fields


async def submit(visitor, page, typed=None):
    return Page(await visitor.post(page.all("form")[-1]["action"], data=filled(page) | (typed or {})))


async def check(visitor, address, typed):
    return await submit(visitor, await visitor.open(address), typed)


def lines(page):
    table = page.html.partition('class="differences"')[2].partition("</table>")[0]
    return [
        " ".join(unescape(re.sub("<.*?>", "", row)).split())
        for row in re.findall("<tbody>(.*?)</tbody>", table, re.S)
    ]


@pytest.mark.parametrize(
    ("address", "typed", "shown"),
    [
        ("participant?participant=GEN", {"email": ""}, "Email GEN GEN@example.com None From now on"),
        ("facility?facility=GT1", {"participant": "RIVAL"} | CORRECTION, "Owner GT1 GEN RIVAL Every day"),
        (
            "facility?facility=GT1",
            {"participant": "RIVAL"} | change("2 Oct 2023"),
            "Owner GT1 GEN RIVAL From 2 Oct 2023",
        ),
        (
            "credits?facility=GT1",
            {"credits": "70"} | CORRECTION,
            "Credits GT1 80.000 70.000 1 Aug 2023 to 30 Sep 2023",
        ),
        (
            "credits?facility=GT1",
            {"credits": "70 MW"} | change("20 Sep 2023"),
            "Credits GT1 80.000 70.000 20 Sep 2023 to 30 Sep 2023",
        ),
        (
            "credits?facility=GT1",
            {"special_price_credits": ""} | CORRECTION,
            "Special price credits GT1 5.000 None 1 Oct 2022 to 30 Sep 2023",
        ),
        (
            "credits?facility=GT1&day=2024-01-01",
            {"credits": "9"},
            "Credits GT1 None 9.000 1 Oct 2023 to 30 Sep 2024",
        ),
        (
            "relevant_demand?facility=GT1",
            {"mw": "55"} | CORRECTION,
            "Relevant Demand GT1 50 55 From 1 Jan 2023",
        ),
        (
            "relevant_demand?facility=GT1",
            change("1 Dec 2022"),
            "Relevant Demand GT1 None 50 1 Dec 2022 to 31 Dec 2022",
        ),
        (
            "price?capacity_year=2022",
            {"monthly_price": "$12,600.00"},
            "Monthly price $12,000.00 $12,600.00 1 Oct 2022 to 30 Sep 2023",
        ),
        (
            "window?period=2023-09",
            {"opens": "2 Sep 2023, 08:00"},
            "Opens 1 Sep 2023, 08:00 2 Sep 2023, 08:00 1 Sep 2023 to 30 Sep 2023",
        ),
        ("window?period=2023-10-04", {"opens_days_before": "9"}, "Opens 9 days before at 08:00"),
        (
            "parameter?name=gst_factor",
            {"gst_factor": "1.15"} | CORRECTION,
            "GST factor 1.1 1.15 From 1 Jan 2000",
        ),
        (
            "outage?facility=GT1&kind=forced&start=2023-09-05T10:00",
            {"intervals": "2"},
            "30 MW from 10:00 on 5 September 2023 to 11:00 on 5 September 2023 5 Sep 2023",
        ),
    ],
)
async def test_edit_would_change_the_one_thing_that_was_touched(operator, address, typed, shown):
    page = await check(operator, f"/edit/{address}", typed)
    (line,) = lines(page)
    assert shown in line


async def test_position_and_holiday_are_edited(operator):
    position = "/edit/position?participant=GEN"
    limit = await check(operator, position, {"trading_limit": "$1,000"} | CORRECTION)
    assert "Set Trading Limit" in limit.text
    assert lines(limit)[0].startswith("Trading Limit GEN $900.00 $1,000.00")
    run = await check(operator, position, change("10 Sep 2023"))
    assert lines(run) == ["Last day of the run GEN 8 Sep 2023 10 Sep 2023 From now on"]
    holiday = await check(operator, "/edit/holiday?day=2023-11-01", {"holiday": "false"})
    assert lines(holiday) == ["Holiday Yes No 1 Nov 2023", "Business Day No Yes 1 Nov 2023"]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        (CORRECTION, "Nothing has been changed"),
        ({"credits": "70"}, "say whether it is a change or a correction"),
        ({"credits": "70"} | change(""), "First Trading Day: is required"),
        ({"credits": "70"} | change("2/10/2023"), "could be 2 Oct 2023 or 10 Feb 2023"),
        ({"credits": ""} | CORRECTION, "Credits: is required"),
        ({"special_price_credits": "1"} | change("2 Sep 2023"), "are for the whole Capacity Year"),
        ({"credits": "70"} | change("2 Oct 2025"), "no credits assigned for Capacity Year 2025"),
    ],
)
async def test_edit_that_cannot_be_checked_comes_back_as_it_was_typed(operator, typed, said):
    page = await check(operator, "/edit/credits?facility=GT1", typed)
    assert (page.url.path, said in page.text) == ("/edit/credits", True)
    assert page.values("credits") == [typed.get("credits", "80.000")]


async def test_field_left_alone_keeps_what_a_colleague_has_since_given_it(market, operator):
    form = await operator.open("/edit/facility?facility=GT2")
    await market.do("edit_facility", facility="GT2", certified_hours=200, effective="2023-09-01")
    page = await submit(operator, form, {"fuels": "gas\r\ndistillate"} | change("1 Aug 2023"))
    done = await submit(operator, page)
    assert lines(done) == lines(page) == ["Fuels GT2 gas distillate, gas From 1 Aug 2023"]
    history = await market.show("facility_history", facility="GT2")
    assert sorted((row["first_day"] or "", row["certified_hours"]) for row in history) == [
        ("", "100"),
        ("2023-08-01", "100"),
        ("2023-09-01", "200"),
    ]


async def test_change_opens_the_form_with_the_answers_that_were_checked(operator):
    page = await check(operator, "/edit/credits?facility=GT1", {"credits": "170"} | change("20 Sep 2023"))
    assert "is above the original 100.000 credits" in page.text
    form = await operator.open(next(link for link in page.links if "from_check" in link))
    assert (form.values("credits"), form.values("day_of_change")) == (["170.000"], ["20 Sep 2023"])
    assert lines(await submit(operator, form)) == lines(page)


async def test_check_that_is_overtaken_is_shown_again_and_is_confirmed_only_once(market, operator):
    page = await check(operator, "/edit/credits?facility=GT3", {"credits": "70"} | CORRECTION)
    await market.do("change_credits", facility="GT3", effective="2023-08-01", credits=75)
    entries = len(await market.show("register"))
    again = await submit(operator, page)
    assert ("Not done." in again.text, "75.000 70.000" in lines(again)[0]) == (True, True)

    first, second = await asyncio.gather(submit(operator, again), submit(operator, again))
    gone_back = await operator.open(str(again.url))
    assert (first.url, "Undo" in first.text, "Already confirmed." in gone_back.text) == (
        second.url,
        True,
        True,
    )
    assert len(await market.show("register")) == entries + 1


async def test_new_record_is_checked_and_leads_back_and_a_post_with_no_step_still_acts(market, operator):
    page = await check(operator, "/do/set_price?capacity_year=2030&back=/setup", {"monthly_price": "$9"})
    assert await market.show("prices", capacity_year=2030) == []
    assert (await submit(operator, page)).url.path == "/setup"
    await operator.fill("/do/set_price", {"capacity_year": "2031", "monthly_price": "8"})
    prices = {row["capacity_year"]: row["monthly_price"] for row in await market.show("prices")}
    assert (prices[2030], prices[2031]) == ("9", "8")


async def test_one_factor_of_the_refund_table_is_changed_and_no_other_parameter_is_confirmed(
    market, operator
):
    typed = {"refund_table.april_to_november.off_peak": "0.3"} | change("1 Dec 2023")
    done = await submit(operator, await check(operator, "/edit/parameter?name=refund_table", typed))
    assert ("Done." in done.text, len(lines(done))) == (True, 2)
    assert lines(done)[1] == "Refund Table, April to November, Off peak 0.25 0.3 From 1 Dec 2023"
    assert (await market.show("parameters", day="2023-12-01", name="peak_starts"))[0]["assumed"]


async def test_outage_is_withdrawn_by_way_of_the_check(market, operator):
    await market.do("record_outage", **OUTAGE | {"facility": "GT3"})
    page = await check(operator, "/outages?facility=GT3", {})
    assert lines(page)[0].endswith("on 5 September 2023 None 5 Sep 2023")
    assert (await submit(operator, page)).url.path == "/outages"
    assert [row["withdrawn"] for row in await market.show("outages", facility="GT3")] == [True]


async def test_erasure_is_confirmed_first(market, operator):
    await market.do("record_readings", facility="GT1", start="2023-09-05T10:00", mwh=[1, 2])
    typed = {"facility": "GT1", "start": "5 Sep 2023, 10:00", "intervals": "1"}
    page = await check(operator, "/do/erase_readings", typed)
    assert [row["intervals"] for row in await market.show("metering")] == [2]
    assert "Done." in (await submit(operator, page)).text
    assert [row["intervals"] for row in await market.show("metering")] == [1]


async def test_report_is_confirmed_before_it_is_published_but_its_preview_is_not(market, operator):
    previewed = await check(operator, "/do/publish_test_report", {"quarter": "2023-Q2", "preview": "true"})
    assert "until you confirm" not in previewed.text
    page = await check(operator, "/do/publish_test_report", {"quarter": "2023-Q2"})
    assert await market.show("test_reports") == []
    await submit(operator, page)
    assert [row["quarter"] for row in await market.show("test_reports")] == ["2023-Q2"]
