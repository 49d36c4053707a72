from decimal import Decimal

import pytest
from starlette.datastructures import FormData

from rcm_contracts.allocations import SetStandingList
from rcm_contracts.catalogue import COMMANDS
from rcm_contracts.gateway import Answer
from rcm_contracts.readings import RecordReadings
from rcm_contracts.registry import RegisterFacility, RegisterParticipant
from rcm_gateway.console.forms import Form, controls_of
from rcm_gateway.console.links import is_local


def standing_list(*rows):
    names = [f"templates.{name}" for name in ("facility", "recipient", "credits")]
    cells = [cell for row in rows for cell in zip(names, row, strict=True)]
    return Form.of(SetStandingList, FormData([("capacity_year", "2023"), *cells]))


def read(contract, typed):
    return contract.model_validate(Form.of(contract, FormData(typed)).fields())


@pytest.mark.parametrize("name", COMMANDS)
def test_every_field_has_a_control_and_none_takes_a_name_of_the_consoles(name):
    names = [control.name for control in controls_of(COMMANDS[name])]
    assert names == list(COMMANDS[name].model_fields)
    assert not {"csrf", "key", "back", "clear", "rearrange", "answer"} & set(names)


def test_blank_field_is_left_out_and_a_cleared_one_is_null():
    command = read(RegisterParticipant, {"participant": " K ", "name": "K", "email": "", "clear": "webhook"})
    assert command.model_dump(exclude_unset=True) == {"participant": "K", "name": "K", "webhook": None}


def test_curve_is_typed_or_pasted_a_point_to_a_line():
    typed = {"facility": "F", "participant": "K", "kind": "other", "fuels": "gas\r\n\r\nfuel oil, heavy\r\n"}
    curve = {"curve.points": "0, 120\r\n41\t100.5\r\n\r\n45;96", "curve.interpolate": "true"}
    command = read(RegisterFacility, typed | curve)
    assert command.curve.points == ((0, 120), (41, Decimal("100.5")), (45, 96))
    assert command.fuels == ("gas", "fuel oil, heavy")
    assert "availability" not in command.model_fields_set


def test_blank_line_in_readings_keeps_later_ones_in_their_intervals():
    command = read(
        RecordReadings, {"facility": "F", "start": "2024-01-15T14:00", "mwh": "\r\n1.5\r\n\r\n2\r\n"}
    )
    assert command.mwh == (None, Decimal("1.5"), None, 2)


@pytest.mark.parametrize(
    ("order", "left"),
    [
        ("up 1", "BAC"),
        ("up 0", "ABC"),
        ("remove 2", "AB"),
        ("remove 3", "ABC"),
        ("remove -1", "ABC"),
        ("", "ABC"),
    ],
)
def test_rows_are_rearranged(order, left):
    form = standing_list(*((name, "R", "1") for name in "ABC"))
    form.rearrange(f"templates {order}")
    assert "".join(row["facility"] for row in form.rows["templates"]) == left


def test_problem_is_put_beside_the_row_that_is_shown():
    form = standing_list(("", "", ""), ("A", "R", "1"), ("B", "R", "x"))
    assert len(form.fields()["templates"]) == len(form.rows["templates"]) == 2
    answer = form.mark(Answer(ok=False, reason="invalid", message="templates.1.credits: must be a number"))
    assert form.problems == {"templates.1.credits": "Must be a number"}
    assert answer.message == "Templates, row 2, Credits: must be a number."


@pytest.mark.parametrize(
    "address", ["", "a.invalid", "//a.invalid", "/\\a.invalid", "/\t/a.invalid", "/a\r\nb"]
)
def test_address_that_could_leave_the_console_is_not_local(address):
    assert not is_local(address)
