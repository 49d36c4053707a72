"""A change holds from its day, and a correction replaces a value on all of its days. Nothing else moves."""

import pytest
from pydantic import ValidationError

from rcm_contracts.facilities import FACTS
from rcm_contracts.registry_edits import EditFacility
from rcm_registry.rules import differences
from tests.registry.books import Register, refusal

DAYS = ("2000-01-01", "2022-02-28", "2022-03-01", "2022-05-31", "2022-06-01")


@pytest.fixture
def register():
    """GT1's hours change on 1 March and 1 June, and its kind on 1 June. It is now April."""
    register = Register()
    register.facility(fuels=["gas"], certified_hours=100)
    register.facility(certified_hours=200, effective="2022-03-01")
    register.facility(certified_hours=300, kind="other", effective="2022-06-01")
    return register.on("2022-04-10")


def changes(register, command, /, **fields):
    before, records = register.market, register.do(command, **fields).records
    found = differences.of_records(records, before=before, after=register.market)
    return [(d.field, d.old, d.new, str(d.first_day), str(d.last_day)) for d in found]


def test_every_fact_can_be_edited():
    assert set(FACTS) < EditFacility.model_fields.keys()


def test_correction_replaces_each_value_from_its_own_first_day(register):
    fields = {"facility": "GT1", "certified_hours": 250, "participant": "OTHER", "corrects": "2022-04-10"}
    assert changes(register, "edit_facility", **fields) == [
        ("participant", "GEN", "OTHER", "None", "None"),
        ("certified_hours", "200", "250", "2022-03-01", "2022-05-31"),
    ]
    assert register.market.facilities["GT1"].owners() == ["OTHER"]


def test_change_leaves_earlier_days_and_other_facts_alone(register):
    edit = {"facility": "GT1", "fuels": None, "effective": "2022-07-01"}
    assert changes(register, "edit_facility", **edit) == [("fuels", "gas", None, "2022-07-01", "None")]


def test_correction_is_undone_and_is_entered_again_when_what_it_corrected_is(register):
    register.do("edit_facility", facility="GT1", certified_hours=250, corrects="2022-04-10")
    register.undo()
    assert register.values("certified_hours", *DAYS) == [100, 100, 200, 200, 300]
    register.do("edit_facility", facility="GT1", certified_hours=250, corrects="2022-04-10")
    register.undo(4)
    assert register.values("certified_hours", *DAYS) == [250, 250, 250, 250, 300]


def test_edit_keeps_a_meter_with_one_facility_and_needs_a_real_owner(register):
    register.facility("GT2", meters=["A"])
    edit = {"facility": "GT1", "corrects": "2022-04-10"}
    assert refusal(register.do, "edit_facility", **edit, meters=["A"]) == "meter_taken"
    assert refusal(register.do, "edit_facility", **edit, participant="NOBODY") == "unknown_participant"


@pytest.mark.parametrize(
    "fields", [{}, {"effective": DAYS[1], "corrects": DAYS[1]}, {"effective": DAYS[1], "kind": None}]
)
def test_edit_is_either_a_change_or_a_correction_and_leaves_a_kind(fields):
    with pytest.raises(ValidationError):
        EditFacility(facility="GT1", **fields)


def test_differences_show_the_later_change_that_a_new_level_replaces(register):
    register.do("assign_credits", facility="GT1", capacity_year=2021, credits=100)
    register.do("change_credits", facility="GT1", effective="2022-08-01", credits=60)
    assert changes(register, "change_credits", facility="GT1", effective="2022-05-01", credits=80) == [
        ("credits", "100.000", "80.000", "2022-05-01", "2022-07-31"),
        ("credits", "60.000", "80.000", "2022-08-01", "2022-09-30"),
    ]


def test_year_of_windows_is_one_difference_and_a_long_list_gives_only_what_differs(register):
    days = {"first_day": "2023-10-01", "last_day": "2024-09-30", "opens_days_before": 7}
    window = "Opens 7 days before at 08:00, and closes the day before at 17:00"
    assert changes(register, "publish_day_windows", **days) == [
        ("daily_window", None, window, "2023-10-01", "2024-09-30")
    ]
    meters = [f"M{n}" for n in range(2_000)]
    register.facility(meters=meters)
    (difference,) = changes(
        register, "edit_facility", facility="GT1", meters=[*meters[1:], "N"], corrects=DAYS[1]
    )
    assert difference[1:3] == ("M0, 1,999 that stay", "N, 1,999 that stay")


def test_confirming_an_assumed_parameter_is_a_difference(register):
    confirmed = {"effective": "2022-05-01", "parameters": {"scheduling_days_before": 1}}
    assert changes(register, "set_parameters", **confirmed) == [
        ("scheduling_days_before", "1 (assumed)", "1", "2022-05-01", "None")
    ]
