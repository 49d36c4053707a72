import json
import runpy

import pytest
from jsonschema import Draft202012Validator

from rcm_cli.schemas import documents
from rcm_contracts.catalogue import MESSAGES
from rcm_contracts.topics import TOPICS
from tests.files.samples import EXAMPLES

SCHEMAS = EXAMPLES.parent / "docs/schemas"


@pytest.fixture(scope="module")
def generated():
    return documents()


def test_published_schemas_are_current(generated):
    published = {path.name: path.read_text("utf-8") for path in SCHEMAS.iterdir()}
    stale = [name for name in published | generated if published.get(name) != generated.get(name)]
    assert stale == [], "run: rcm schemas"


def test_every_message_is_on_a_channel_and_has_a_schema(generated):
    api, schemas = json.loads(generated["asyncapi.json"]), json.loads(generated["messages.schema.json"])
    Draft202012Validator.check_schema(schemas)
    inboxes = [api["channels"][topic.subject] for topic in TOPICS]
    assert {name for channel in inboxes for name in channel["messages"]} == set(MESSAGES)
    for message in map(api["components"]["messages"].get, MESSAGES):
        assert message["payload"]["$ref"].removeprefix("messages.schema.json#/$defs/") in schemas["$defs"]
    assert list(api["channels"]["readings"]["messages"]) == ["record_readings"]


@pytest.mark.parametrize("example", ["stream_aiokafka.py", "stream_librdkafka.py"])
def test_readings_schema_takes_the_examples_and_refuses_a_misspelt_field(generated, example):
    validator = Draft202012Validator(json.loads(generated["readings.schema.json"]))
    readings = runpy.run_path(str(EXAMPLES / example))["READINGS"]
    assert validator.is_valid(readings)
    assert not validator.is_valid(readings | {"kwh": [1]})
