"""The OpenAPI document, with a typed operation for each command and view in the catalogue."""

import inspect
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from rcm_contracts.base import Command, Row
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.gateway import Answer, Batch, ClockRequest, TokenRequest

Json = dict[str, Any]

_COMPONENTS = "#/components/schemas/"
_ANSWERS = {
    "200": "Done",
    "202": "Stored but not yet decided: see Location",
    "403": "forbidden",
    "404": "not_found",
    "409": "A rule refused it",
    "422": "invalid: the message names the field",
}


def _json(schema: Json) -> Json:
    return {"content": {"application/json": {"schema": schema}}}


def _reference(model: type[BaseModel]) -> Json:
    return {"$ref": _COMPONENTS + model.__name__}


def takes(model: type[BaseModel]) -> Json:
    """Declares a body that the route reads by itself, so that no number passes through a float."""
    return {"requestBody": {"required": True, **_json(_reference(model))}}


def asks(model: type[BaseModel]) -> Json:
    """Declares a query that the route reads by itself."""
    fields = model.model_json_schema()["properties"]
    return {"parameters": [{"name": name, "in": "query", "schema": field} for name, field in fields.items()]}


def _command(kind: type[Command]) -> Json:
    return {
        "operationId": kind.message_name,
        "tags": [f"{kind.topic.subject} commands"],
        "description": f"{inspect.getdoc(kind)}\n\nSent by: {', '.join(kind.roles)}.",
        "parameters": [
            {"name": "Idempotency-Key", "in": "header", "schema": {"type": "string", "maxLength": 200}}
        ],
        **takes(kind),
        "responses": {
            code: {"description": text, **_json(_reference(Answer))} for code, text in _ANSWERS.items()
        },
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
    rows = _json({"type": "object", "properties": page, "required": list(page)})
    rows["content"]["text/csv"] = {"schema": {"type": "string"}}
    return {
        "operationId": f"show_{kind.view}",
        "tags": ["views"],
        "description": inspect.getdoc(kind),
        "parameters": [
            {"name": name, "in": "query", "schema": {k: v for k, v in schema.items() if k != "default"}}
            for name, schema in (filters | paging).items()
        ],
        "responses": {"200": {"description": "A page of the rows that the sender may see", **rows}},
    }


def document(app: FastAPI, paging: type[BaseModel]) -> Json:
    spec = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    inputs: list[type[BaseModel]] = [*COMMANDS.values(), Batch, ClockRequest, TokenRequest]
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [(model, "validation") for model in inputs]
    models += [(row, "serialization") for row in VIEWS.values()]
    references, schema = models_json_schema(models, ref_template=_COMPONENTS + "{model}")
    definitions, options = schema["$defs"], paging.model_json_schema()["properties"]
    for name, command in COMMANDS.items():
        spec["paths"][f"/v1/commands/{name}"] = {"post": _command(command)}
    for name, row in VIEWS.items():
        operation = _view(row, references[row, "serialization"], options, definitions)
        spec["paths"].setdefault(f"/v1/{name}", {})["get"] = operation
    spec["components"]["schemas"] |= definitions
    spec["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return spec | {"security": [{"token": []}]}
