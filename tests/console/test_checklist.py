"""The set-up checklist follows from the facts."""

from datetime import date, datetime, time
from urllib.parse import parse_qsl, urlsplit

import pytest

from rcm_contracts.calendar import AWST, DAY, at, day_start
from rcm_contracts.curves import Curve
from rcm_contracts.facilities import Facility
from rcm_contracts.standing import GeneralPrice, Market, ParameterChange, Participant, Window
from rcm_gateway.console.checklist import trading, verifying
from rcm_gateway.console.checklist.model import Facts

LONG_AGO = datetime(2020, 1, 1, tzinfo=AWST)
CURVE = Curve(points=[(0, 110), (45, 90)], interpolate=True)
PEOPLE = [Participant(participant=code, name=code) for code in ("KARRI", "TUART")]


def plant(code="GT1", years=(2023,), **facts):
    facts = {"participant": "KARRI", "kind": "scheduled_generator"} | facts
    assignments = {year: {"original": 100} for year in years}
    return Facility(facility=code, registered_at=LONG_AGO, assignments=assignments, **facts)


def price(year):
    return GeneralPrice(capacity_year=year, monthly_price=12_000)


def window(period, closes):
    return Window(period=period, opens=LONG_AGO, closes=closes, published_at=LONG_AGO)


def days(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    each = (first + n * DAY for n in range((last - first).days + 1))
    return [window(day.isoformat(), at(day - DAY, time(17))) for day in each]


def facts_on(day, *records, **more):
    return Facts(market=Market().updated(records), now=day_start(date.fromisoformat(day)), **more)


def left(steps):
    return {step.title: step for step in steps if not step.done}


def filled(step):
    return dict(parse_qsl(urlsplit(step.links[0].address).query))


def test_empty_market_has_everything_to_do_and_a_link_for_all_that_can_start():
    facts = facts_on("2024-02-01")
    steps = trading.steps(facts) + verifying.steps(facts)
    assert [step.title for step in steps if step.done] == []
    assert all(bool(step.links) == (step.status != "blocked") for step in steps)
    assert list(trading.warnings(facts)) == []


def test_daily_market_trades_once_a_provider_has_a_token():
    records = *PEOPLE, plant(), price(2023), *days("2024-02-02", "2024-06-30")
    assert list(left(trading.steps(facts_on("2024-02-01", *records, with_token={"TUART"})))) == ["Tokens"]
    assert left(trading.steps(facts_on("2024-02-01", *records, with_token={"KARRI"}))) == {}


def test_monthly_market_also_needs_a_recipient_who_can_accept_and_a_prudential_run():
    records = *PEOPLE, plant(years=[2021]), price(2021), window("2022-04", day_start(date(2022, 5, 20)))
    steps = left(trading.steps(facts_on("2022-04-11", *records, with_token={"KARRI"})))
    assert [filled(step)["participant"] for step in steps.values()] == ["TUART", "KARRI"]
    ready = facts_on("2022-04-11", *records, with_token={"KARRI", "TUART"}, with_run={"KARRI"})
    assert left(trading.steps(ready)) == {}
    assert [filled(step)["month"] for step in trading.warnings(ready)] == ["2022-05"]


def test_provider_with_no_prudential_run_is_warned_of_and_does_not_stop_the_market():
    plants = plant(years=[2021]), plant("GT2", years=[2021], participant="TUART")
    windows = [window(month, day_start(date(2022, 6, 20))) for month in ("2022-04", "2022-05")]
    records = *PEOPLE, *plants, price(2021), *windows
    facts = facts_on("2022-04-11", *records, with_token={"KARRI", "TUART"}, with_run={"KARRI"})
    assert left(trading.steps(facts)) == {}
    assert [filled(step)["participant"] for step in trading.warnings(facts)] == ["TUART"]


def test_window_in_the_wrong_regime_does_not_count():
    facts = facts_on("2024-02-01", window("2024-03", day_start(date(2024, 4, 1))))
    assert filled(left(trading.steps(facts))["Allocation windows"])["first_day"] == "2024-02-02"


@pytest.mark.parametrize(
    ("today", "published", "offered"),
    [
        ("2024-05-31", [("2024-01-01", "2024-06-30")], []),
        ("2024-06-01", [("2024-01-01", "2024-06-30")], [("2024-07-01", "2025-06-30")]),
        # A gap is filled, and the windows beyond it are left alone.
        (
            "2024-02-01",
            [("2024-01-01", "2024-02-09"), ("2024-02-12", "2024-06-30")],
            [("2024-02-10", "2024-02-11")],
        ),
        # A market that starts later is not missing the days before.
        ("2024-02-01", [("2024-02-15", "2024-06-30")], []),
    ],
)
def test_missing_windows_are_warned_of_a_month_ahead(today, published, offered):
    facts = facts_on(today, *(each for span in published for each in days(*span)))
    assert [
        (filled(step)["first_day"], filled(step)["last_day"]) for step in trading.warnings(facts)
    ] == offered


def test_next_years_credits_and_price_are_warned_of_as_it_nears_and_until_they_are_given():
    def warned(today, *records):
        return [step.title for step in trading.warnings(facts_on(today, *records))]

    assert warned("2024-08-01", plant()) == []
    assert warned("2024-08-02", plant()) == ["Credits for 2024-25", "Price for 2024-25"]
    assert warned("2024-08-02", plant(years=[2023, 2024]), price(2024)) == []
    assert warned("2024-08-02", plant(years=[2023, 2024], prices={2024: 9_000})) == []


def test_market_whose_credits_start_next_october_is_set_up_for_that_year():
    records = *PEOPLE, plant(years=[2024]), price(2024), *days("2024-10-01", "2025-06-30")
    assert left(trading.steps(facts_on("2024-09-10", *records, with_token={"KARRI"}))) == {}


def test_possible_batteries_are_asked_about_until_answered_and_only_generators_need_curves():
    records = [
        plant("A_ESR1"),
        plant("B_bess2", curve=CURVE),
        plant("C_ESR1", storage_intervals=8),
        plant("D_ESR1"),
        plant("E_ESR1", kind="intermittent_generator"),
        plant("BESSEMER_GT1"),
        plant("RETIRED_GT1", years=[2021]),
        plant("DSP1", kind="demand_side_programme"),
    ]
    steps = left(verifying.steps(facts_on("2024-02-01", *records, not_batteries={"D_ESR1"})))
    assert [question.subject for question in steps["Batteries"].questions] == ["A_ESR1", "B_bess2"]
    assert "none for BESSEMER_GT1 and D_ESR1." in steps["Temperature Dependence Curves"].finding
    assert "none for DSP1." in steps["Relevant Demand"].finding


@pytest.mark.parametrize("count", [1, 2])
def test_either_observation_rule_is_an_answer(count):
    other = ParameterChange(effective="2024-01-01", values={"gst_factor": "1.1"})
    chosen = ParameterChange(effective="2024-02-01", values={"observation_intervals": count})
    assert "Observation rule" in left(verifying.steps(facts_on("2024-02-01", other)))
    assert "Observation rule" not in left(verifying.steps(facts_on("2024-02-01", other, chosen)))
