from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.calendar import DAY
from rcm_contracts.facilities import Facility
from tests.registry.books import Register, day, refusal

LONG_AGO, FAR_OFF = "2005-01-01", "2040-01-01"


@pytest.fixture
def register():
    register = Register()
    register.facility(certified_hours=24)
    return register.on("2022-03-01")


def test_new_value_holds_from_today_and_the_answer_says_so(register):
    change = register.facility(certified_hours=48)
    assert register.values("certified_hours", LONG_AGO, "2022-02-28", "2022-03-01") == [24, 24, 48]
    assert change.summary.endswith("This sets its certified hours from Trading Day 2022-03-01.")


def test_dated_value_holds_until_the_next(register):
    register.facility(certified_hours=96, effective="2022-10-01")
    change = register.facility(certified_hours=48, effective="2022-02-01")
    assert register.values("certified_hours", "2022-01-31", "2022-09-30", "2022-10-01") == [24, 48, 96]
    assert change.summary.endswith("from Trading Day 2022-02-01 to 2022-09-30.")


def test_first_value_holds_from_the_beginning_unless_having_none_is_a_value(register):
    register.facility(fuels=["gas"], stipulated_default_load=5)
    assert register.values("fuels", LONG_AGO) == [("gas",)]
    assert register.values("stipulated_default_load", "2022-02-28", "2022-03-01") == [None, 5]


def test_value_entered_today_is_replaced_entirely(register):
    register.facility(certified_hours=480, effective="2022-02-01")
    register.facility(certified_hours=48)
    assert register.values("certified_hours", "2022-01-31", "2022-02-01", FAR_OFF) == [24, 48, 48]


def test_value_put_back_on_the_same_day_leaves_no_step(register):
    before = register.market
    register.facility(certified_hours=480)
    register.facility(certified_hours=24)
    assert register.market == before


def test_same_value_changes_nothing_so_tomorrows_change_is_no_correction(register):
    register.facility(fuels=["gas", "oil"])
    assert register.on("2022-04-01").facility(fuels=["oil", "gas"]).summary.endswith("Nothing has changed.")
    register.facility(fuels=["gas"])
    assert register.values("fuels", "2022-03-31", "2022-04-01") == [("gas", "oil"), ("gas",)]


def test_registering_again_keeps_what_it_leaves_out_and_null_clears(register):
    register.facility(fuels=["gas"])
    register.on("2022-04-01").facility(fuels=None)
    assert register.values("fuels", "2022-03-31", "2022-04-01") == [("gas",), ()]
    assert register.values("certified_hours", FAR_OFF) == [24]


def test_registration_that_names_a_new_owner_or_kind_is_dated_and_warned_of(register):
    change = register.facility(participant="OTHER", kind="other")
    assert register.values("participant", "2022-02-28", "2022-03-01") == ["GEN", "OTHER"]
    assert change.warnings == [
        "GT1's owner changes from GEN to OTHER from Trading Day 2022-03-01.",
        "GT1's kind changes from scheduled_generator to other from Trading Day 2022-03-01.",
    ]


def test_dating_another_fact_does_not_date_a_sale(register):
    register.do("transfer_facility", facility="GT1", participant="OTHER")
    change = register.on("2022-05-01").facility(
        participant="OTHER", certified_hours=48, effective="2022-02-01"
    )
    assert register.values("participant", "2022-02-01") == ["GEN"]
    assert register.values("certified_hours", "2022-02-01") == [48]
    assert "stays GEN" in change.warnings[0]


def test_months_tradeable_credits_count_the_days_owned(register):
    register.do("assign_credits", facility="GT1", capacity_year=2021, credits=90)
    register.do("transfer_facility", facility="GT1", participant="OTHER", effective="2022-04-11")
    plant = register.market.facility("GT1")
    assert [register.market.tradeable(plant, "2022-04", owner) for owner in ("GEN", "OTHER")] == [30, 60]


@pytest.mark.parametrize(
    ("code", "fields", "reason"),
    [
        ("GT1", {"participant": "NOBODY"}, "unknown_participant"),
        ("GT2", {"meters": ["A"]}, "meter_taken"),
        ("GT2", {"meters": ["B"], "effective": "2022-05-31"}, "meter_taken"),
    ],
)
def test_registration_is_refused(register, code, fields, reason):
    register.facility(meters=["A", "B"])
    register.facility(meters=["A"], effective="2022-06-01")
    assert refusal(register.facility, code, **fields) == reason


@pytest.mark.parametrize("left", ["2022-04-01", "2022-06-01"])
def test_meter_joins_from_the_day_it_left_and_a_new_one_from_today(register, left):
    register.facility(meters=["A", "B"])
    register.facility("GT2", meters=["C"])
    register.on("2022-05-01").facility(meters=["A"], effective=left)
    register.facility("GT2", meters=["B", "C", "D"])
    holder = register.market.facility_of_meter
    assert [holder("B", day(left) + n * DAY) for n in (-1, 0, 900)] == ["GT1", "GT2", "GT2"]
    assert [holder("D", day(each)) for each in ("2022-04-30", "2022-05-01")] == [None, "GT2"]


def test_correcting_meters_on_the_same_day_takes_back_the_days_that_they_joined_from(register):
    register.facility(meters=["B"])
    register.facility("GT2", meters=["A"])
    register.on("2022-05-01").facility(meters=None)
    register.on("2022-05-10").facility("GT2", meters=["A", "B"])
    register.facility("GT2", meters=["A", "C"])
    assert register.values("meters", "2022-05-09", "2022-05-10", code="GT2") == [("A",), ("A", "C")]

    register.facility("GT3", meters=["B", "MISTYPED"])
    register.facility("GT3", meters=["B", "D"])
    assert register.values("meters", "2022-04-30", "2022-05-01", code="GT3") == [("D",), ("B", "D")]


def test_code_that_differs_only_in_case_and_a_new_name_are_warned_of(register):
    assert "differs from GT1 only in case" in register.facility("gt1").warnings[0]
    assert (
        "differs from GEN" in register.do("register_participant", participant="Gen", name="Gen").warnings[0]
    )
    assert "renamed" in register.do("register_participant", participant="GEN", name="Another").warnings[0]
    assert register.do("register_participant", participant="GEN", name="Another").warnings == []


def test_years_of_weekly_changes_to_a_thousand_meters_take_little_room():
    register, meters = Register(), [f"NMI{n:07}" for n in range(1_000)]
    for week in range(60):
        register.on(date(2022, 2, 1) + 7 * week * DAY).facility(meters=[*meters[week:], f"NEW{week}"])
    programme = register.market.facility("GT1")
    stored = programme.model_dump_json()
    assert len(stored) < 40_000
    assert Facility.model_validate_json(stored) == programme


days = st.dates(date(2022, 1, 1), date(2022, 1, 20))


@given(
    st.lists(
        st.tuples(
            st.booleans(),
            st.sampled_from("XYZ"),
            st.lists(st.sampled_from("ABC"), unique=True),
            st.none() | days,
        ),
        max_size=12,
    )
)
def test_meter_has_one_facility_on_any_day_and_every_history_is_stored_whole(steps):
    register = Register()
    for tomorrow, code, meters, effective in steps:
        register.on(register.now.date() + tomorrow * DAY)
        register.attempt(
            "register_facility",
            facility=code,
            participant="GEN",
            kind="other",
            meters=meters,
            effective=effective,
        )
    facilities = register.market.facilities.values()
    for n in range(30):
        held = [meter for each in facilities for meter in each.on(date(2021, 12, 30) + n * DAY).meters]
        assert len(held) == len(set(held))
    assert [Facility.model_validate_json(each.model_dump_json()) for each in facilities] == list(facilities)


def test_first_storage_duration_holds_from_the_beginning_and_a_later_one_is_dated_and_undone(register):
    assert not register.facility(storage_intervals=8).warnings
    register.on("2022-06-01").facility(storage_intervals=12)
    assert register.values("storage_intervals", LONG_AGO, "2022-05-31", "2022-06-01") == [8, 8, 12]
    register.undo()
    assert register.values("storage_intervals", FAR_OFF) == [8]


def test_storage_duration_or_fuel_that_will_go_unused_is_warned_of(register):
    assert "duration is unused" in register.facility("WF1", kind="other", storage_intervals=8).warnings[0]
    assert "fuels are unused" in register.facility(fuels=["gas"], storage_intervals=8).warnings[0]
