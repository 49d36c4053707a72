from decimal import Decimal

import pytest
from starlette.datastructures import FormData

from rcm_contracts.allocations import SetStandingList
from rcm_contracts.catalogue import COMMANDS
from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Refused
from rcm_contracts.readings import RecordReadings
from rcm_contracts.registry import PublishMonthWindow, RegisterFacility, RegisterParticipant, SetPrice
from rcm_gateway.console.controls import controls_of
from rcm_gateway.console.forms import Form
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
    assert names == [field for field in COMMANDS[name].model_fields if field != "checked"]
    assert not {"csrf", "key", "back", "clear", "rearrange", "answer", "step", "from_check"} & set(names)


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
    with pytest.raises(Refused) as refusal:
        form.fields()
    answer = form.mark(Answer(**dict(refusal.value.outcome)))
    assert len(form.rows["templates"]) == 2
    assert form.problems == {"templates.1.credits": "Must be a number, in MW"}
    assert answer.message == "Templates, row 2, Credits: must be a number, in MW."


def test_form_takes_what_the_console_writes():
    price = read(SetPrice, {"capacity_year": "2023-24", "monthly_price": "$12,600.00"})
    assert (price.capacity_year, price.monthly_price) == (2023, 12_600)
    typed = {
        "facility": "F",
        "participant": "K",
        "kind": "other",
        "effective": "2 Oct 2023",
        "meters": "A, B",
    }
    curve = {"curve.points": "0 °C: 1,200 MW, 45 °C: 96.5 MW", "curve.interpolate": "true"}
    command = read(RegisterFacility, typed | curve)
    assert (str(command.effective), command.meters) == ("2023-10-02", ("A", "B"))
    assert command.curve.points == ((0, 1_200), (45, Decimal("96.5")))


def test_filled_form_is_written_as_the_console_writes_and_loses_nothing():
    window = {"month": "2023-09", "opens": "2023-09-01T08:00:00+08:00", "closes": "2023-10-20T16:59:59+08:00"}
    form = Form.of(PublishMonthWindow, FormData(window))
    form.tidy()
    assert (form.text["month"], form.text["opens"]) == ("September 2023", "1 Sep 2023, 08:00")
    assert PublishMonthWindow.model_validate(form.fields()) == PublishMonthWindow.model_validate(window)


@pytest.mark.parametrize(
    "address", ["", "a.invalid", "//a.invalid", "/\\a.invalid", "/\t/a.invalid", "/a\r\nb"]
)
def test_address_that_could_leave_the_console_is_not_local(address):
    assert not is_local(address)
