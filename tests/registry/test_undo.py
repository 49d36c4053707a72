from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.calendar import DAY
from rcm_contracts.outcomes import Refused
from tests.registry.books import Register, command, refusal

days = st.dates(date(2022, 1, 5), date(2022, 1, 15))
codes, owners, small = st.sampled_from(["GT1", "GT2"]), st.sampled_from(["GEN", "OTHER"]), st.integers(1, 3)


commands = st.one_of(
    command(
        "register_facility",
        {"meters": st.lists(st.sampled_from("AB"), unique=True), "certified_hours": small, "effective": days},
        facility=codes,
        participant=owners,
        kind=st.sampled_from(["scheduled_generator", "other"]),
    ),
    command("transfer_facility", {"effective": days}, facility=codes, participant=owners),
    command("assign_credits", facility=codes, capacity_year=st.just(2021), credits=small),
    command("change_credits", facility=codes, effective=days, credits=small),
    command("set_relevant_demand", facility=codes, effective=days, mw=small),
    command("set_price", {"facility": codes}, capacity_year=st.just(2021), monthly_price=small),
    command("set_holiday", day=days, holiday=st.booleans()),
    command(
        "set_parameters", effective=days, parameters=st.fixed_dictionaries({"scheduling_days_before": small})
    ),
    command(
        "publish_day_windows",
        first_day=st.just("2024-01-01"),
        last_day=st.just("2024-01-02"),
        opens_days_before=small,
    ),
)


def entered(history):
    """A register that was sent these, and which of them it took."""
    register = Register()
    register.facility("GT1")
    taken = [each for each in history if register.on(each[0]).attempt(each[1][0], **each[1][1])]
    return register, taken


@given(st.lists(st.tuples(st.booleans(), commands), min_size=1, max_size=14), st.data())
def test_undo_leaves_what_would_be_had_the_request_never_been_sent(steps, data):
    today = date(2022, 1, 10)
    register, taken = entered([(today := today + tomorrow * DAY, sent) for tomorrow, sent in steps])
    for _ in range(min(3, len(taken))):
        place = data.draw(st.integers(0, len(taken) - 1))
        without, still_taken = entered(taken[:place] + taken[place + 1 :])
        request = register.entries[place - len(taken)].request
        if len(still_taken) < len(taken) - 1:
            assert refusal(register.undo, request) == "in_use"
        else:
            register.undo(request)
            assert register.market == without.market
            taken = still_taken


def test_participants_first_registration_stays_and_a_later_one_can_go():
    register = Register()
    register.do("register_participant", participant="GEN", name="Mistyped", email="a@example.com")
    assert refusal(register.undo, 1) == "in_use"
    register.undo()
    assert register.market == Register().market


def test_meter_cannot_be_put_back_once_another_facility_has_taken_it():
    register = Register()
    register.facility(meters=["A"])
    register.on("2022-02-01").facility(meters=None)
    release = register.count
    register.facility("GT2", meters=["A"])
    with pytest.raises(
        Refused, match=f"request {register.count} would have been refused. Meter A belongs to GT1"
    ):
        register.undo(release)


def test_window_can_be_undone_only_until_it_has_opened():
    register = Register()
    for month in ("2022-02", "2022-03"):
        register.do("publish_month_window", month=month, opens=f"{month}-01T08:00", closes="2022-04-20T17:00")
    register.on("2022-02-02").undo()
    assert list(register.market.windows) == ["2022-02"]
    register.do("publish_month_window", month="2022-02", opens="2022-03-01T08:00", closes="2022-04-20T17:00")
    assert [refusal(register.undo, request) for request in (3, register.count)] == ["in_use", "in_use"]


def test_daily_regime_starts_on_a_first_and_never_crosses_a_window():
    register = Register()

    def start(on):
        return register.do("set_parameters", effective="2022-01-01", parameters={"daily_regime_from": on})

    assert refusal(start, "2023-11-15") == "invalid"
    start("2023-11-01")
    postponed = register.count
    window = {"opens": "2023-10-01T08:00", "closes": "2023-11-20T17:00"}
    assert register.do("publish_month_window", month="2023-10", **window).warnings == []
    assert (refusal(start, "2023-10-01"), refusal(register.undo, postponed)) == ("invalid", "invalid")
    assert "by the day" in register.do("publish_month_window", month="2023-12", **window).warnings[0]


def test_regimes_date_set_from_the_middle_of_a_month_does_not_divide_it():
    register = Register()
    register.do("set_parameters", effective="2023-09-15", parameters={"daily_regime_from": "2023-09-01"})
    assert [register.market.in_regime(period) for period in ("2023-09", "2023-09-05")] == [False, True]
