"""The OpenAPI document, with a typed operation for each command and view in the catalogue."""

import inspect
import re
from functools import cache
from types import NoneType
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, create_model
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, models_json_schema
from pydantic_core.core_schema import WithDefaultSchema

from rcm_contracts.base import Command, Model, Row
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.gateway import Answer
from rcm_gateway.api.statuses import OF_A_BODY, OF_A_DECISION, OF_EVERY_ROUTE, Json, declared, json_of
from rcm_gateway.api.view_schemas import query_options, totals_properties

# Where AEMO's routes also take the token.
KEY_HEADER = "Ocp-Apim-Subscription-Key"

_COMPONENTS = "#/components/schemas/"
# What FastAPI declares for a route with parameters. The gateway gives an Answer instead.
_NEVER_SENT = ("HTTPValidationError", "ValidationError")
_EXAMPLES = {"facility": "KARRI_GT1", "participant": "KARRI", "recipient": "WANDOO"}

# The bodies that routes have declared, which FastAPI does not know of.
_bodies: dict[str, type[BaseModel]] = {}


class _DefaultsSetAside(GenerateJsonSchema):
    """A generated client sends every default that it is given, but a field left out can mean "as it is"."""

    def default_schema(self, schema: WithDefaultSchema) -> Json:
        field = super().default_schema(schema)
        if self.mode == "serialization":
            return field
        default = field.pop("default", None)
        if isinstance(default, str | int):
            field["x-default"] = default
        return field


def _reference(name: str) -> Json:
    return {"$ref": _COMPONENTS + name}


_ANSWER = _reference(Answer.__name__)


def takes(model: type[BaseModel]) -> Json:
    """Declares a body that the route reads by itself, so that no number passes through a float."""
    _bodies[model.__name__] = model
    return {"requestBody": {"required": True, **json_of(_reference(model.__name__))}}


def asks(model: type[BaseModel]) -> Json:
    """Declares a query that the route reads by itself."""
    fields = model.model_json_schema()["properties"]
    return {"parameters": [{"name": name, "in": "query", "schema": field} for name, field in fields.items()]}


def answers(*statuses: int) -> dict[int | str, Json]:
    """Declares the statuses that a route gives an Answer with, beyond those that every route can give."""
    return {int(status): response for status, response in declared(statuses, _ANSWER).items()}


@cache
def _answer_with(result: type[Model] | None) -> type[Answer]:
    name = f"AnswerWith{result.__name__ if result else 'NoResult'}"
    field: Any = (result | None if result else NoneType, None)
    return create_model(name, __base__=Answer, __doc__=Answer.__doc__, result=field)


def _command(kind: type[Command]) -> Json:
    answer = _reference(_answer_with(kind.result_model).__name__)
    return {
        "operationId": kind.message_name,
        "tags": [f"{kind.topic.subject} commands"],
        "description": f"{inspect.getdoc(kind)}\n\nSent by: {', '.join(kind.roles)}.",
        "parameters": [
            {"name": "Idempotency-Key", "in": "header", "schema": {"type": "string", "maxLength": 200}}
        ],
        **takes(kind),
        "responses": declared(OF_A_DECISION, answer),
    }


def _is_scalar(schema: Json, definitions: Json) -> bool:
    if "$ref" in schema:
        return _is_scalar(definitions[schema["$ref"].removeprefix(_COMPONENTS)], definitions)
    if "anyOf" in schema:
        return all(_is_scalar(option, definitions) for option in schema["anyOf"])
    return schema.get("type") not in ("array", "object", None)


def _view(kind: type[Row], row: Json, paging: Json, definitions: Json) -> Json:
    fields = definitions[row["$ref"].removeprefix(_COMPONENTS)]["properties"]
    filters = {name: schema for name, schema in fields.items() if _is_scalar(schema, definitions)}
    page = {"rows": {"type": "array", "items": row}, "next": {"type": ["string", "null"]}}
    rows = json_of({"type": "object", "properties": page | totals_properties(kind), "required": list(page)})
    rows["content"]["text/csv"] = {"schema": {"type": "string"}}
    return {
        "operationId": f"show_{kind.view}",
        "tags": ["views"],
        "description": inspect.getdoc(kind),
        "parameters": [
            {"name": name, "in": "query", "schema": {k: v for k, v in schema.items() if k != "default"}}
            for name, schema in (filters | query_options(kind, paging)).items()
        ],
        "responses": {"200": {"description": "A page of the rows that the sender may see", **rows}},
    }


def _with_shared_statuses(operation: Json) -> Json:
    shared = (*OF_EVERY_ROUTE, *OF_A_BODY) if "requestBody" in operation else OF_EVERY_ROUTE
    return dict(sorted((declared(shared, _ANSWER) | operation["responses"]).items()))


def _drop_what_is_never_sent(spec: Json) -> None:
    never_sent = json_of(_reference(_NEVER_SENT[0]))["content"]
    for methods in spec["paths"].values():
        for operation in methods.values():
            if operation["responses"].get("422", {}).get("content") == never_sent:
                del operation["responses"]["422"]
    for name in _NEVER_SENT:
        spec["components"]["schemas"].pop(name, None)


def _title(name: str) -> str:
    """Generators name a class by its title, which pydantic gives alike to Curve-Input and Curve-Output."""
    words = re.split(r"[-_]+", name.removeprefix("rcm_contracts__"))
    return "".join(word[:1].upper() + word[1:] for word in words)


def _add_examples(component: Json) -> None:
    """Given only a pattern, the docs would make up gibberish that fits it."""
    for name, field in component.get("properties", {}).items():
        example = _EXAMPLES.get(name, name)
        pattern = field.get("anyOf", [field])[0].get("pattern")
        if pattern and re.search(pattern, example):
            field.setdefault("examples", [example])


def document(app: FastAPI, paging: type[BaseModel]) -> Json:
    spec = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    _drop_what_is_never_sent(spec)
    paths, schemas = spec["paths"], spec["components"]["schemas"]
    for name, command in COMMANDS.items():
        paths[f"/v1/commands/{name}"] = {"post": _command(command)}

    outputs: list[type[BaseModel]] = [*VIEWS.values(), Answer]
    outputs += [_answer_with(kind.result_model) for kind in COMMANDS.values()]
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [(body, "validation") for body in _bodies.values()]
    models += [(output, "serialization") for output in outputs]
    references, schema = models_json_schema(
        models, ref_template=_COMPONENTS + "{model}", schema_generator=_DefaultsSetAside
    )
    schemas |= schema["$defs"]

    options = paging.model_json_schema()["properties"]
    for name, row in VIEWS.items():
        operation = _view(row, references[row, "serialization"], options, schemas)
        paths.setdefault(f"/v1/{name}", {})["get"] = operation

    for path, methods in paths.items():
        for operation in methods.values() if path.startswith("/v1/") else ():
            operation["responses"] = _with_shared_statuses(operation)
    for name, component in schemas.items():
        if "title" in component:
            component["title"] = _title(name)
        _add_examples(component)
    spec["components"]["securitySchemes"] = {
        "token": {"type": "http", "scheme": "bearer"},
        "subscription_key": {"type": "apiKey", "in": "header", "name": KEY_HEADER},
    }
    return spec | {"security": [{"token": []}]}
