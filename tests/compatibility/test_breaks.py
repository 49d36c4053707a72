"""The comparison catches each kind of break, and lets additions through."""

from copy import deepcopy
from datetime import date, datetime
from functools import reduce
from operator import getitem
from typing import Annotated, Literal

import pytest
from pydantic import Field, create_model

from rcm_contracts.base import Model, Strict, optional
from rcm_contracts.quantities import Credits, PositiveCredits
from tests.compatibility.breaks import breaks
from tests.compatibility.python_names import outline, python_breaks
from tests.compatibility.snapshot import schemas_of, snapshot

GONE = object()
NOTHING = {"sent": {}, "read": {}, "facts": [], "python": {}}


def model(name, base=Model, **fields):
    return create_model(
        name, __base__=base, **{key: kind for key, kind in fields.items() if kind is not GONE}
    )


def breaks_between(direction, *models):
    mode = {"sent": "validation", "read": "serialization"}[direction]
    sides = (schemas_of({"it": each}, mode) for each in models)
    return breaks(*(NOTHING | {direction: named, mode: definitions} for named, definitions in sides))


CAT, DOG, HEN = (model(name, kind=Literal[name], legs=int) for name in ("Cat", "Dog", "Hen"))


@pytest.mark.parametrize(
    ("was", "now", "expected"),
    [
        (int, GONE, "M.x: is gone"),
        (GONE, int, "M.x: is now required"),
        ((int, 1), int, "M.x: is now required"),
        ((int, 1), (int, 2), "M.x: has another default"),
        (int, str, "M.x: no longer takes integer"),
        (float, int, "M.x: no longer takes number"),
        (int | None, int, "M.x: no longer takes null"),
        (Literal["a", "b"], Literal["a"], "M.x: no longer takes b"),
        (str, Literal["a", "b"], "M.x: no longer takes every value"),
        (Annotated[int, Field(le=9)], Annotated[int, Field(le=8)], "M.x: has a tighter maximum"),
        (Credits, PositiveCredits, "M.x: has a tighter exclusiveMinimum"),
        (str, Annotated[str, Field(max_length=9)], "M.x: has a tighter maxLength"),
        (str, Annotated[str, Field(pattern="a")], "M.x: has another pattern"),
        (date, datetime, "M.x: has another format"),
        (list[int | str], list[int], "M.x[]: no longer takes string"),
        (dict[str, int], dict[str, str], "M.x[]: no longer takes integer"),
        (tuple[int, int], tuple[int, str], "M.x[1]: no longer takes integer"),
        (model("Inner", y=int), model("Inner", y=int, z=int), "Inner.z: is now required"),
        (model("Inner", y=int), model("Inner", Strict, y=int), "Inner: refuses unknown fields"),
        (CAT | DOG, CAT, "Dog.kind: no longer takes Dog"),
        (GONE, (int, 1), None),
        (int, (float | None, None), None),
        (Literal["a"], Literal["a", "b"], None),
        (Annotated[int, Field(ge=1, le=8)], Annotated[int, Field(le=9)], None),
        (CAT, CAT | DOG, None),
    ],
)
def test_what_is_sent_may_only_get_looser(was, now, expected):
    assert breaks_between("sent", model("M", x=was), model("M", x=now)) == {expected} - {None}


@pytest.mark.parametrize(
    ("was", "now", "expected"),
    [
        (int, GONE, "M.x: is gone"),
        (Credits, float, "M.x: may now be number"),
        (int, float, "M.x: may now be number"),
        (int, int | None, "M.x: may now be null"),
        (int, object, "M.x: may now be anything"),
        ((int, 0), (int, optional(0)), "M.x: may now be left out"),
        (date, datetime, "M.x: is no longer a date"),
        (list[int], list[str], "M.x[]: may now be string"),
        (tuple[int, int], tuple[int], "M.x: has fewer items"),
        (list[model("Inner", y=int)], list[model("Renamed", z=int)], "Inner.y: is gone"),
        (CAT | DOG, CAT | model("Dog", kind=Literal["Dog"]), "Dog.legs: is gone"),
        (GONE, int, None),
        (int, (int, 0), None),
        (int | None, int, None),
        (Literal["a"], Literal["a", "b"], None),
        (CAT | DOG, CAT | DOG | HEN, None),
    ],
)
def test_what_is_read_keeps_every_field_and_its_type(was, now, expected):
    assert breaks_between("read", model("M", x=was), model("M", x=now)) == {expected} - {None}


@pytest.mark.parametrize(
    ("was", "now", "expected"),
    [
        ("def f(): ...", "def g(): ...", "p.f: public object was removed"),
        ("def f(a): ...", "def f(): ...", "p.f(a): parameter was removed"),
        ("def f(a=1): ...", "def f(a): ...", "p.f(a): parameter is now required"),
        ("def f(): ...", "def f(a): ...", "p.f(a): parameter was added as required"),
        ("def f(a): ...", "def f(b=1, a=1): ...", "p.f(a): positional parameter was moved"),
        ("def f(a): ...", "def f(*, a): ...", "p.f(a): parameter kind was changed"),
        (
            "class C:\n def __init__(self): self.a = 1",
            "class C:\n def __init__(self): ...",
            "p.C.a: public object was removed",
        ),
        (
            "@dataclass\nclass C: a: int",
            "@dataclass\nclass C: a: int; b: int",
            "p.C.__init__(b): parameter was added as required",
        ),
        ("def f(a): ...", "def f(a, b=1): ...", None),
        ("def _f(): ...", "", None),
        ("def moved(): ...", "from p.other import moved", None),
    ],
)
def test_python_names_and_signatures_stay(was, now, expected):
    def package(source):
        whole = f"from dataclasses import dataclass\n{source}"
        return {"p/__init__.py": outline(whole), "p/other.py": "def moved(): ..."}

    assert set(python_breaks(package(was), package(now))) == {expected} - {None}


@pytest.fixture(scope="module")
def today():
    return snapshot() | {"python": {}}


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (["sent", "POST /v1/batch"], "POST /v1/batch"),
        (["sent", "GET /v1/status", "properties", "wait (query)"], "GET /v1/status.wait (query)"),
        (["components", "schemas", "Answer", "properties", "reason"], "Answer.reason"),
        (["sent", "message submit_allocation.v1"], "message submit_allocation.v1"),
        (["read", "view allocations"], "view allocations"),
        (["serialization", "Envelope", "properties", "source"], "Envelope.source"),
        (["validation", "Settings", "properties", "kafka_tls"], "Settings.kafka_tls"),
        (["validation", "DeliverySettings", "properties", "smtp_host"], "DeliverySettings.smtp_host"),
        (["sent", "rcm replay"], "rcm replay"),
        (["sent", "rcm up", "properties", "--clock"], "rcm up.--clock"),
    ],
)
def test_each_part_of_the_product_is_compared(today, path, expected):
    later = deepcopy(today)
    del reduce(getitem, path[:-1], later)[path[-1]]
    assert breaks(today, later) == {f"{expected}: is gone"}


@pytest.mark.parametrize(
    "fact",
    [
        "rcm.readings.v1 has 8 partitions",
        "rcm.testing.v1 is keyed by facility",
        "metering may send record_readings",
    ],
)
def test_topics_and_roles_are_compared(today, fact):
    later = today | {"facts": [each for each in today["facts"] if each != fact]}
    assert breaks(today, later) == {f"{fact}: no longer holds"}
