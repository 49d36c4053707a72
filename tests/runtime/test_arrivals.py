"""What producers really send."""

import base64
import json
from decimal import Decimal
from types import SimpleNamespace

import pytest

from rcm_contracts.readings import RecordReadings
from rcm_runtime import arrivals, counters
from rcm_runtime.arrivals import Broken, Unreadable, read_fed, read_outside
from rcm_testing.service import SERVICE

PLAIN = {"facility": "F", "start": "2024-02-05T08:00", "mwh": ["-1.25", None, "48.5"]}
FRAME = b'\0\0\0{"'


def read(body):
    value = body if isinstance(body, bytes) else json.dumps(body).encode()
    return read_fed(SERVICE.feed, SimpleNamespace(value=value, headers=()))


def unscaled(number):
    return base64.b64encode(number.to_bytes(3, signed=True)).decode()


def from_connect(*mwh):
    decimal = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "3"}}
    fields = [
        {"field": "facility", "type": "string"},
        {"field": "start", "type": "int64", "name": "org.apache.kafka.connect.data.Timestamp"},
        {"field": "mwh", "type": "array", "items": decimal},
    ]
    payload = {"facility": "F", "start": 1_707_091_200_000, "mwh": mwh, "fuel": None}
    return {"schema": {"type": "struct", "fields": fields}, "payload": payload}


@pytest.mark.parametrize(
    "body",
    [
        PLAIN | {"quality": {"flag": "A"}},
        FRAME + json.dumps(PLAIN).encode(),
        {"schema": None, "payload": PLAIN},
        {"schema": {"type": "string"}, "payload": json.dumps(PLAIN)},
        from_connect(unscaled(-1_250), None, unscaled(48_500)),
        FRAME + json.dumps(from_connect(-1.25, None, 48.5)).encode(),
    ],
)
def test_the_same_readings_in_each_wrapping(body):
    fed = read(body)
    assert (fed.message.model_dump(), fed.flaws) == (RecordReadings(**PLAIN).model_dump(), None)


@pytest.mark.parametrize(
    "bad", ["9999", "NaN", "-Infinity", '"n/a"', "true", "[1]", "1e99999999999999999999"]
)
def test_an_impossible_value_is_named_and_the_rest_are_taken(bad):
    values = f'"mwh": [0.1, {bad}, 5.551115123125783e-17], "temperature": [-99, 41]'
    body = f'{{"facility": "F", "start": "2024-02-05T08:00", {values}}}'.encode()
    fed = read(body)
    assert (fed.message.mwh, fed.message.temperature) == ((Decimal("0.1"), None, 0), (None, 41))
    assert fed.flaws.startswith("mwh.1: ")
    assert "temperature.0: " in fed.flaws
    with pytest.raises(Unreadable, match=r"mwh\.1"):
        read_outside(RecordReadings, body)


def test_decimal_with_no_scale_is_not_mistaken_for_its_digits():
    body = from_connect("1234", 1)
    del body["schema"]["fields"][2]["items"]["parameters"]
    assert read(body).message.mwh == (None, 1)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (PLAIN | {"mwh": [9999, None]}, "mwh.0"),
        (PLAIN | {"mwh": [9999, 1], "start": "2024-02-05T08:10"}, "start"),
        (PLAIN | {"mwh": [1] * 20_000}, "at most 17,568"),
        ({"facility": "F", "start": "2024-02-05T08:00", "MWh": [1]}, "Ignored: MWh"),
        (FRAME + b"\x02F\x80", "Avro"),
        (b"\0", "not JSON"),
        ({"schema": None, "payload": None}, "body"),
        ({"schema": {"type": "struct", "fields": [7]}, "payload": PLAIN | {"start": 0}}, "start"),
    ],
)
def test_what_cannot_be_taken_at_all(body, cause):
    broken = read(body)
    assert isinstance(broken, Broken)
    assert cause in broken.cause


def test_unknown_fields_are_counted_and_logged_once_within_a_limit(monkeypatch, caplog):
    counter = counters.Counter("unknown", "", "field", "ignored")
    monkeypatch.setattr(arrivals, "UNKNOWN_FIELDS", counter)
    monkeypatch.setattr(counters, "MOST_LABELS", 2)
    for name in ("temprature", "temprature", "\ud800" + "x" * 999, "third", "fourth", "temprature"):
        read(PLAIN | {name: 1})
    assert counter.counts == {"temprature": 3, "\\ud800" + "x" * 63: 1, "(others)": 2}
    assert [record.field for record in caplog.records] == list(counter.counts)


def test_a_command_is_still_refused_for_an_unknown_field():
    with pytest.raises(ValueError, match="temprature"):
        RecordReadings.model_validate(PLAIN | {"temprature": [1]})
