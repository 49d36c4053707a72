"""Whatever is wrong with a value, it is said in plain words."""

import re
from decimal import Decimal
from typing import get_args

import pytest
from pydantic import BaseModel, TypeAdapter, ValidationError

from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.gateway import Batch, ClockRequest, TokenRequest
from rcm_contracts.problems import UNEXPLAINED, describe
from rcm_contracts.quantities import parse_json
from rcm_contracts.registry import PublishMonthWindow, RegisterFacility

TEXTS = (
    *("", " ", "a b", "\0", "\ud800", "x" * 20_000, "NaN", "1e999", "-1", "1.23456", "9" * 5_000, "http://"),
    *("2023-13", "0000-01", "2023-02-30", "2023-02-01x", "2023-02-01T25:00", "2023-02-01T08:00", "25:61"),
)
SCALARS = (*TEXTS, None, True, -1, 10**30, Decimal("0.5"))
BAD = (*SCALARS, [], {}, [[]], ["a b"], [["a", "b", "c"]], [None] * 20_000, {"zzz": 1})
LIBRARY_WORDS = re.compile(
    r"[\^\\\[\]{}]|\$'|Input|should|Field|Extra|Value error|pattern|a valid |tuple|instance|isoformat|"
    rf"1\.\.12|out of range for|is out of range|Decimal|character in|{UNEXPLAINED}"
)


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        for field in annotation.model_fields.values():
            yield from models_in(field.annotation)
    for part in get_args(annotation):
        yield from models_in(part)


def said(validate, value):
    try:
        validate(value)
    except ValidationError as error:
        return describe(error)
    return None


def in_library_words(messages):
    assert len(messages - {None}) > 10
    return sorted(message for message in messages if message and LIBRARY_WORDS.search(message))


def test_every_field_of_every_command_is_refused_in_plain_words():
    requests = (*COMMANDS.values(), Batch, ClockRequest, TokenRequest)
    messages = set()
    for model in {model for request in requests for model in models_in(request)}:
        messages |= {said(model.model_validate, value) for value in SCALARS}
        messages |= {said(model.model_validate, {name: bad}) for name in model.model_fields for bad in BAD}
    assert in_library_words(messages) == []


def test_every_filter_of_every_view_is_refused_in_plain_words():
    fields = (field for view in VIEWS.values() for field in view.model_fields.values())
    kinds = {repr(field.rebuild_annotation()): field.rebuild_annotation() for field in fields}
    adapters = map(TypeAdapter, kinds.values())
    assert in_library_words({said(each.validate_python, text) for each in adapters for text in TEXTS}) == []


def test_each_bad_field_is_named_with_its_cause():
    fields = {"facility": "G T", "kind": "gas", "curve": {"points": [[0, "x"], [45, 0]]}, "colour": 1}
    assert said(RegisterFacility.model_validate, fields).split("; ") == [
        "facility: must be a code, with no spaces: a letter or digit, then letters, digits and _ . & -",
        "participant: is required",
        "kind: must be scheduled_generator, intermittent_generator, demand_side_programme, "
        "interruptible_load or other",
        "curve.points.0.1: must be a number, as 1250.5",
        "curve.points.1.1: must be more than 0",
        "colour: is not a known field",
    ]
    window = {"month": "2023-13", "opens": "2023-02-30T08:00", "closes": "2023-03-01T08:00"}
    assert said(PublishMonthWindow.model_validate, window) == (
        "month: must be a month that is in the calendar; "
        "opens: must be a day and a time that exist, as 2022-04-21T09:00"
    )


@pytest.mark.parametrize(
    ("body", "why"),
    [
        (b"", "it is empty"),
        (b'{"a": ', "it ends too soon"),
        (b'{\n"a" 1}', "look at line 2, column 5"),
        (b'"\xff"', "byte 2 is not UTF-8 text"),
        (b"9" * 5_000, "a number has too many digits"),
        (b"NaN", "NaN is not a number"),
    ],
    ids=range(6),
)
def test_broken_json_is_refused_in_plain_words(body, why):
    with pytest.raises(ValueError, match=f"^{why}$"):
        parse_json(body)
