import csv
import io
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from rcm_contracts.export import cell, to_csv
from rcm_contracts.quantities import Credits, MegawattHours, cents, dollars, figure, parse_json, round_down


@pytest.mark.parametrize("text", ["1.0005", "1.00000000000000000000000000000001", "-1", "NaN", "1e999999999"])
def test_credits_are_refused_rather_than_rounded(text):
    with pytest.raises(ValidationError):
        TypeAdapter(Credits).validate_python(text)


@pytest.mark.parametrize(("text", "sent"), [("1.50000", "1.500"), ("1e2", "100.000"), ("-0", "0.000")])
def test_credits_go_out_with_three_decimals(text, sent):
    adapter = TypeAdapter(Credits)
    assert adapter.dump_python(adapter.validate_python(text), mode="json") == sent


@pytest.mark.parametrize("text", ["1e-999999999", "0e-999999999", "0e999999999", "0." + "1" * 5000])
def test_no_reading_can_grow_without_bound(text):
    adapter = TypeAdapter(MegawattHours)
    try:
        sent = adapter.dump_json(adapter.validate_python(text))
    except ValidationError:
        return
    assert len(sent) < 100


def test_json_numbers_never_pass_through_a_float():
    assert parse_json(b"[0.1000000000000000055]") == [Decimal("0.1000000000000000055")]


@pytest.mark.parametrize("data", [b"NaN", b"[" * 100_000, b"\xff", b"1e99999999999999999999", b"9" * 5000])
def test_hostile_json_is_a_value_error(data):
    with pytest.raises(ValueError, match=r"."):
        parse_json(data)


@given(st.fractions(-(10**30), 10**30))
def test_rounding_down_loses_less_than_a_thousandth(value):
    assert 0 <= value - Fraction(round_down(value)) < Fraction(1, 1000)


def test_half_a_cent_goes_away_from_zero():
    assert [cents(Decimal(text)) for text in ("0.005", "-0.005", "0.00499")] == [
        Decimal("0.01"),
        Decimal("-0.01"),
        0,
    ]


def test_numbers_in_prose():
    assert [figure(100), figure(Fraction(-1, 3)), dollars(Decimal("-1234.5"))] == [
        "100",
        "-0.333333…",
        "-$1,234.50",
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "  =1", "\r=1"])
def test_text_never_becomes_a_formula(text):
    assert cell(text) == f"'{text}"


def test_negative_numbers_stay_numbers():
    assert list(csv.reader(io.StringIO(to_csv([["-12.50", None, True, "a,b"]])))) == [
        ["-12.50", "", "true", "a,b"]
    ]


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("5.551115123125783e-17", "0"),
        ("-5.55e-17", "0"),
        ("1.2345678901234567e-07", "0.000000123457"),
        ("0.1000000000000000055511151231257827021181583404541015625", "0.1"),
        ("49.9999999999999999999999", "49.9999999999999999999999"),
        ("48.500", "48.500"),
    ],
)
def test_reading_loses_a_floats_residue_and_nothing_else(text, kept):
    adapter = TypeAdapter(MegawattHours)
    assert adapter.dump_python(adapter.validate_python(text), mode="json") == kept
