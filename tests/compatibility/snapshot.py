"""What the code on the path offers its clients. A release and today's code are both described by this."""

import importlib
import importlib.util
import inspect
import json
import lzma
import pkgutil
import sys
from pathlib import Path
from unittest.mock import MagicMock

import typer
from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from pydantic_core import to_jsonable_python
from pydantic_settings import BaseSettings

from rcm_cli.main import app as command_line
from rcm_contracts import topics
from rcm_contracts.catalogue import COMMANDS, MESSAGES, VIEWS
from rcm_contracts.delivery import Envelope
from rcm_gateway.app import create_app
from tests.compatibility.python_names import outline

RELEASES = Path(__file__).with_name("releases")
LIBRARIES = ("rcm_contracts", "rcm_runtime", "rcm_files")


class AsWritten(GenerateJsonSchema):
    """To a reader, a field with a default is still always there, unless it is left out while empty."""

    def field_is_required(self, field, total):
        if self.mode == "serialization":
            return field.get("serialization_exclude_if") is None
        return super().field_is_required(field, total)


def snapshot():
    """Schemas of what clients send and of what they read, facts that must stay true, and Python outlines."""
    api = create_app(*(MagicMock() for _ in inspect.signature(create_app).parameters)).openapi()
    messages = {f"message {kind.type_name()}": kind for kind in MESSAGES.values()} | {"envelope": Envelope}
    between_services = {name: kind for name, kind in messages.items() if kind not in COMMANDS.values()}
    views = {f"view {name}": kind for name, kind in VIEWS.items()}
    events = _events()
    # Today's code is sent the release's messages, and the rows that it stored.
    sent, sent_models = schemas_of(messages | views | _settings(), "validation")
    read, read_models = schemas_of(between_services | views | events, "serialization")
    return {
        "sent": sent | dict(requests(api)) | dict(commands(typer.main.get_command(command_line))),
        "read": read | dict(responses(api)),
        "facts": sorted([*_topics(), *_routing()]),
        "python": {name: text for package in LIBRARIES for name, text in _outlines(package)},
        "validation": sent_models,
        "serialization": read_models,
        "components": api["components"],
    }


def schemas_of(models, mode):
    """Each model's reference, and the definitions, which a snapshot keeps under the mode's name."""
    references, document = models_json_schema(
        [(model, mode) for model in dict.fromkeys(models.values())],
        ref_template=f"#/{mode}/{{model}}",
        schema_generator=AsWritten,
    )
    return {name: references[model, mode] for name, model in models.items()}, document["$defs"]


def _object(fields):
    """A schema for parameters, given as (name, schema, whether it is required)."""
    return {
        "type": "object",
        "properties": {name: schema for name, schema, _ in fields},
        "required": [name for name, _, required in fields if required],
    }


def _operations(api):
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}", operation


def requests(api):
    for route, operation in _operations(api):
        parameters = operation.get("parameters", ())
        fields = [(f"{p['name']} ({p['in']})", p["schema"], p.get("required")) for p in parameters]
        body = operation.get("requestBody", {})
        yield route, _object([*fields, *([("body", {}, body.get("required"))] if body else [])])
        for media_type, content in body.get("content", {}).items():
            yield f"{route} taking {media_type}", content.get("schema", {})


def responses(api):
    for route, operation in _operations(api):
        for status, response in operation["responses"].items():
            for media_type, content in response.get("content", {}).items():
                yield f"{route} giving {status} {media_type}", content.get("schema", {})


def commands(command, name="rcm"):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    fields = []
    for parameter in command.params:
        names = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        schema = _parameter(parameter)
        fields += [(each, schema, parameter.required) for each in names]
        fields += [(f"${parameter.envvar}", schema, False)] if parameter.envvar else []
    yield name, _object(fields)
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{name} {word}")


def _parameter(parameter):
    schema = TypeAdapter(parameter.type_descriptor.annotation).json_schema()
    if parameter.nargs == -1 or parameter.multiple:
        schema = {"anyOf": [schema["items"], schema]}
    more = {
        "minimum": parameter.min,
        "maximum": parameter.max,
        "default": to_jsonable_python(parameter.default),
    }
    return schema | {key: value for key, value in more.items() if value is not None}


def _settings():
    packages = ["rcm_runtime", *(f"rcm_{service}" for service in topics.SERVICES)]
    for package in packages:
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            importlib.import_module(module.name)
    return {
        f"{kind.model_config['env_prefix']}* for {kind.__name__}": kind
        for kind in BaseSettings.__subclasses__()
        if kind.__module__.partition(".")[0] in packages
    }


def _events():
    if not importlib.util.find_spec("rcm_contracts.events"):
        return {}
    from rcm_contracts.events import PUBLISHED_BY, EventHeaders, event_type

    return {"event headers": EventHeaders} | {
        f"event {event_type(row.view)} on {topics.EVENT_TOPICS[service].name()}": row
        for service, rows in PUBLISHED_BY.items()
        for row in rows
    }


def _topics():
    for topic in topics.TOPICS:
        yield f"{topic.name()} has {topic.lanes} partitions"
    for topic in getattr(topics, "ALL_TOPICS", topics.TOPICS):
        yield f"{topic.name()} is keyed by {topic.key}"
        yield from (f"{topic.name()} is written by {writer}" for writer in topic.writers)


def _routing():
    for kind in MESSAGES.values():
        if hasattr(kind, "topic"):
            yield f"{kind.type_name()} goes to {kind.topic.name()}"
    for name, command in COMMANDS.items():
        yield from (f"{role} may send {name}" for role in command.roles)


def _outlines(package):
    folder = Path(importlib.import_module(package).__file__).parent
    for path in sorted(folder.rglob("*.py")):
        yield path.relative_to(folder.parent).as_posix(), outline(path.read_text("utf-8"))


def load(path):
    return json.loads(lzma.decompress(path.read_bytes()))


if __name__ == "__main__":
    (RELEASES / f"{sys.argv[1]}.json.xz").write_bytes(lzma.compress(json.dumps(snapshot()).encode()))
