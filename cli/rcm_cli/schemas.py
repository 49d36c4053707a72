"""Generates the AsyncAPI document and the JSON Schemas from the contracts."""

from __future__ import annotations

import inspect
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rcm_contracts.base import Message
    from rcm_contracts.topics import Topic

Json = dict[str, Any]

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_MESSAGES_FILE = "messages.schema.json"
_READINGS_FILE = "readings.schema.json"
_EVENTS_FILE = "events.schema.json"


def schemas(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path("docs/schemas"),
) -> None:
    """Write the AsyncAPI document and the JSON Schemas of every message and event."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in documents().items():
        (folder / name).write_text(text, encoding="utf-8")
        typer.echo(folder / name)


def documents() -> dict[str, str]:
    """Each file's text, by its name."""
    from pydantic.json_schema import GenerateJsonSchema, models_json_schema

    from rcm_contracts.catalogue import MESSAGES
    from rcm_contracts.delivery import Envelope
    from rcm_contracts.events import PUBLISHED, EventHeaders
    from rcm_contracts.readings import RecordReadings

    class Plain(GenerateJsonSchema):
        def field_title_should_be_set(self, schema: object) -> bool:
            return False  # it would only repeat the field's name

        def tagged_union_schema(self, schema: Any) -> Json:
            # pydantic writes OpenAPI's discriminator, which AsyncAPI refuses.
            return {"oneOf": super().tagged_union_schema(schema)["oneOf"]}

    class Open(Plain):
        def model_schema(self, schema: Any) -> Json:
            # A later release may add fields to an event.
            return {k: v for k, v in super().model_schema(schema).items() if k != "additionalProperties"}

    models = [(model, "validation") for model in (Envelope, *MESSAGES.values())]
    references, definitions = models_json_schema(models, schema_generator=Plain)  # type: ignore[arg-type]
    payloads = {model.__name__: _MESSAGES_FILE + ref["$ref"] for (model, _), ref in references.items()}
    # The stream ignores an unknown field. This schema refuses one, so that a producer can find a misspelling.
    readings = RecordReadings.model_json_schema(schema_generator=Plain)
    published = [(model, "serialization") for model in (EventHeaders, *PUBLISHED.values())]
    references, events = models_json_schema(published, schema_generator=Open)  # type: ignore[arg-type]
    rows = {model.__name__: _EVENTS_FILE + ref["$ref"] for (model, _), ref in references.items()}
    return {
        "asyncapi.json": _written(_with_events(_asyncapi(payloads), rows), 3),
        _EVENTS_FILE: _written({"$schema": _DIALECT, **events}, 2),
        _MESSAGES_FILE: _written({"$schema": _DIALECT, **definitions}, 2),
        _READINGS_FILE: _written({"$schema": _DIALECT, **readings}, 2),
    }


def _asyncapi(payloads: dict[str, str]) -> Json:
    from importlib.metadata import version

    from rcm_contracts.catalogue import MESSAGES
    from rcm_contracts.delivery import ENVELOPE_HEADER
    from rcm_contracts.topics import READINGS, TOPICS

    messages: Json = {
        name: {
            "name": message.type_name(),
            "summary": _summary(message),
            "payload": {"$ref": payloads[message.__name__]},
        }
        for name, message in sorted(MESSAGES.items())
    }
    channels: Json = {}
    operations: Json = {}
    for topic in TOPICS:
        names = [name for name in messages if topic in _topics_of(MESSAGES[name])]
        framing = f"A service's topic has each record's Envelope, as JSON, in the header '{ENVELOPE_HEADER}'."
        if topic is READINGS:
            framing = "The only topic that is written from outside. A value is JSON, with no headers."
        channels[topic.subject] = {
            "address": topic.name(),
            "description": f"Written by: {', '.join(topic.writers)}. Key: {topic.key}. {framing}",
            "bindings": {"kafka": {"partitions": topic.lanes}},
            "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
        }
        operations[f"receive_{topic.subject}"] = {
            "action": "receive",
            "summary": f"Read by: {', '.join(_readers(topic))}",
            "channel": {"$ref": f"#/channels/{topic.subject}"},
        }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "wem-rcm", "version": version("wem-rcm")},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
        "components": {"messages": messages, "schemas": {"Envelope": {"$ref": payloads["Envelope"]}}},
    }


def _readers(topic: Topic) -> list[str]:
    from rcm_contracts.topics import READINGS, RECEIPTS, SERVICES, TESTING

    if topic is RECEIPTS:
        return list(SERVICES)
    return [TESTING.subject if topic is READINGS else topic.subject]


def _with_events(api: Json, schemas: dict[str, str]) -> Json:
    from rcm_contracts.events import PUBLISHED, PUBLISHED_BY, event_type
    from rcm_contracts.topics import EVENT_TOPICS

    for view, row in sorted(PUBLISHED.items()):
        api["components"]["messages"][event_type(view)] = {
            "name": event_type(view),
            "summary": _summary(row),
            "headers": {
                "allOf": [{"$ref": schemas["EventHeaders"]}],
                "properties": {"ce_type": {"const": event_type(view)}},
            },
            "payload": {"oneOf": [{"$ref": schemas[row.__name__]}, {"type": "null"}]},
            "bindings": {"kafka": {"key": {"type": "string"}}},
        }
    for service, topic in EVENT_TOPICS.items():
        types = sorted(event_type(row.view) for row in PUBLISHED_BY[service])
        api["channels"][topic.subject] = {
            "address": topic.name(),
            "description": f"What {service} decides, as CloudEvents 1.0 in binary mode. Key: {topic.key}. "
            "A value is the whole row as it now stands, or JSON's null if it is gone.",
            "bindings": {"kafka": {"partitions": topic.lanes}},
            "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in types},
        }
        api["operations"][f"send_{service}_events"] = {
            "action": "send",
            "summary": "Read by: the operator's other systems",
            "channel": {"$ref": f"#/channels/{topic.subject}"},
        }
    return api


def _summary(model: type) -> str:
    return inspect.cleandoc(model.__doc__ or model.__name__).partition("\n")[0]


def _topics_of(message: type[Message]) -> list[Topic]:
    from rcm_contracts.readings import RecordReadings
    from rcm_contracts.registry import OutageRecorded
    from rcm_contracts.standing import StandingChanged
    from rcm_contracts.topics import READINGS, REFUNDS, SERVICES, TESTING

    # The gateway passes standing data and outages on, and a tick, which has no topic, goes to any lane.
    if message is StandingChanged or not hasattr(message, "topic"):
        return list(SERVICES.values())
    also: dict[type[Message], list[Topic]] = {RecordReadings: [READINGS], OutageRecorded: [TESTING, REFUNDS]}
    return [message.topic, *also.get(message, [])]


def _written(value: object, depth: int, indent: str = "") -> str:
    """JSON that is indented only so deep: one line for each definition keeps it short and its diffs small."""
    if not (depth and value and isinstance(value, dict)):
        return json.dumps(value, ensure_ascii=False)
    lines = (
        f"{indent} {json.dumps(key)}: {_written(item, depth - 1, indent + ' ')}"
        for key, item in value.items()
    )
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}" + ("" if indent else "\n")
