from decimal import Decimal

import pytest

from rcm_cli.errors import Trouble
from rcm_cli.scenario import matches, read_scenario, rows_match, with_names


def read(tmp_path, step):
    path = tmp_path / "case.yaml"
    path.write_text(f"title: Case\nsteps:\n  - at: 2022-04-01T09:00\n  - {step}\n")
    return read_scenario(path).steps[1]


def test_values_are_read_as_they_were_written(tmp_path):
    step = read(
        tmp_path,
        "{do: x, with: {a: 0.1000000000000000055, b: NO, c: 17:00, d: 2022-04-01, e: 0123, f: true}}",
    )
    assert step.fields == {
        "a": Decimal("0.1000000000000000055"),
        "b": "NO",
        "c": "17:00",
        "d": "2022-04-01",
        "e": "0123",
        "f": True,
    }


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        ("{do: x, show: y}", "steps.1: needs exactly one"),
        ("{do: x, expct: {ok: false}}", "steps.1.expct"),
        ("{show: x, expect: {a: 1}}", "steps.1: expect must be a list"),
        ("{do: x, with: {a: [}", "line 4"),
    ],
)
def test_bad_scenario_names_the_file_the_place_and_the_cause(tmp_path, step, complaint):
    with pytest.raises(Trouble, match=rf"(?s)case\.yaml.*{complaint}"):
        read(tmp_path, step)


def test_numbers_compare_by_value_and_times_by_instant():
    assert matches({"a": 50, "b": "2022-01-11T14:00"}, {"a": "50.000", "b": "2022-01-11T06:00:00Z", "c": 1})
    assert not any(
        matches(*pair)
        for pair in [
            (50, "50.001"),
            (0, None),
            (1, True),
            ({"a": None}, {}),
            ("2022-01-11T14:00", "2022-01-11T14:00Z"),
        ]
    )


def test_loose_expectation_leaves_the_row_that_a_strict_one_needs():
    rows = [{"kind": "a", "to": "X"}, {"kind": "a", "to": "Y"}]
    assert rows_match([{"kind": "a"}, {"kind": "a", "to": "X"}], rows)
    assert not rows_match([{"to": "X"}, {"to": "X"}], rows)
    assert not rows_match([{"to": "X"}], rows)


def test_names_stand_for_ids_and_money_stays_as_it_is():
    assert with_names({"list": [{"id": "$first"}], "note": "$5"}, {"first": "A1"}) == {
        "list": [{"id": "A1"}],
        "note": "$5",
    }
    with pytest.raises(Trouble, match="no earlier step is named frist"):
        with_names("$frist", {"first": "A1"})
