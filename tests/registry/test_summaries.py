"""What an owner reads of the register gives away no date of another owner's."""

import pytest

from rcm_registry.rules import rows
from tests.registry.books import Register

# A command, the field that it dates, and three values for it.
DATED = [
    ("edit_facility", "certified_hours", (24, 48, 96)),
    ("edit_facility", "meters", (["A"], ["B"], ["C"])),
    ("change_credits", "credits", (10, 20, 30)),
    ("set_relevant_demand", "mw", (10, 20, 30)),
]


@pytest.fixture
def register():
    """GEN sells GT1 to OTHER from 1 March 2022."""
    register = Register()
    register.facility()
    register.do("assign_credits", facility="GT1", capacity_year=2021, credits=100)
    register.do("transfer_facility", facility="GT1", participant="OTHER", effective="2022-03-01")
    return register.on("2022-08-01")


def last_row(register):
    (row,) = rows.of_entry(register.market, register.entries[-1])
    return row


@pytest.mark.parametrize("later", ["2022-03-01", "2022-06-15"])
@pytest.mark.parametrize("own", ["2022-02-01", "2022-02-28"])
@pytest.mark.parametrize(("command", "field", "values"), DATED)
def test_entry_reads_the_same_whatever_a_later_owner_has_changed(
    register, command, field, values, own, later
):
    def enter(effective, value):
        return register.do(command, facility="GT1", effective=effective, **{field: value}).summary

    without_later_change = enter(own, values[0])
    enter(later, values[1])
    answer = enter(own, values[2])

    row = last_row(register)
    assert row.participant == "GEN"
    assert row.summary == without_later_change.replace(" 10", " 30") != answer


@pytest.mark.parametrize(("command", "field", "values"), DATED)
def test_owner_still_reads_the_date_of_its_own_later_change(register, command, field, values):
    for effective, value in zip(("2022-02-01", "2022-02-15", "2022-02-01"), values, strict=True):
        register.do(command, facility="GT1", effective=effective, **{field: value})
    assert last_row(register).summary.endswith("from Trading Day 2022-02-01 to 2022-02-14.")


def test_date_is_withheld_once_a_back_dated_sale_makes_it_anothers(register):
    for effective in ("2022-02-20", "2022-02-01"):
        register.do("set_relevant_demand", facility="GT1", effective=effective, mw=5)
    entry = register.entries[-1]
    register.do("transfer_facility", facility="GT1", participant="OTHER", effective="2022-02-10")
    (row,) = rows.of_entry(register.market, entry)
    assert row.summary == "GT1's Relevant Demand is 5 MW from Trading Day 2022-02-01."


def test_buyer_reads_when_its_days_end(register):
    register.do("register_participant", participant="THIRD", name="Third")
    register.do("transfer_facility", facility="GT1", participant="THIRD", effective="2022-02-01")
    row = last_row(register)
    assert (row.participant, row.summary) == (
        "THIRD",
        "GT1 is THIRD's from Trading Day 2022-02-01 to 2022-02-28.",
    )


def test_correction_that_reaches_back_to_a_former_owners_change_is_the_operators_alone(register):
    register.do("edit_facility", facility="GT1", effective="2022-02-01", certified_hours=24)
    answer = register.do("edit_facility", facility="GT1", corrects="2022-04-01", certified_hours=48).summary
    row = last_row(register)
    assert "2022-02-01" in answer
    assert (row.audience(), row.summary) == ((), answer)


def test_registration_that_names_todays_owner_in_a_former_owners_days_is_the_operators_alone(register):
    plant = {"facility": "GT1", "participant": "OTHER", "kind": "scheduled_generator"}
    register.do("register_facility", **plant, effective="2022-02-01", certified_hours=24)
    assert last_row(register).audience() == ()
    register.do("register_facility", **plant, effective="2022-04-01", certified_hours=48)
    assert last_row(register).audience() == ("OTHER",)
