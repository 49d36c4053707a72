"""Bounds belong to input. Whatever is derived from an accepted input must be accepted too."""

import importlib
import pkgutil
from typing import get_args

from annotated_types import Le, Lt
from pydantic import AfterValidator, BaseModel
from pydantic.fields import FieldInfo

from rcm_contracts import calendar
from rcm_contracts.base import Model, Strict
from rcm_contracts.topics import SERVICES

DATE_CHECKS = {calendar._in_range, calendar._in_awst, calendar._on_boundary, calendar._real_period}
# The gateway is left out, because its own models read what people type.
PACKAGES = ["rcm_contracts", "rcm_runtime", *(f"rcm_{name}" for name in SERVICES if name != "gateway")]


def models_below(base):
    return {model for child in base.__subclasses__() for model in (child, *models_below(child))}


def parts_of(annotation):
    """A type or a field, with every type and constraint that it is made of, but not those inside a model."""
    is_field = isinstance(annotation, FieldInfo)
    inner = [annotation.annotation, *annotation.metadata] if is_field else get_args(annotation)
    return [annotation, *(part for each in inner for part in parts_of(each))]


def with_nested_models(model):
    parts = [part for field in model.model_fields.values() for part in parts_of(field)]
    nested = [part for part in parts if isinstance(part, type) and issubclass(part, BaseModel)]
    return {*model.__mro__}.union(*map(with_nested_models, nested))


def is_bound(part):
    return isinstance(part, Le | Lt) or (isinstance(part, AfterValidator) and part.func in DATE_CHECKS)


def test_no_row_message_or_stored_document_bounds_a_date_or_an_amount():
    for package in PACKAGES:
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            importlib.import_module(module.name)
    inputs = set().union(*map(with_nested_models, models_below(Strict)))
    derived = [
        model for model in models_below(Model) - inputs if model.__module__.startswith(tuple(PACKAGES))
    ]

    bounded = [
        f"{model.__name__}.{name}"
        for model in derived
        for name, field in model.model_fields.items()
        if any(map(is_bound, parts_of(field)))
    ]
    assert len(derived) > 100
    assert bounded == []
