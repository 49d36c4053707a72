"""Every command, view and message, found by looking through this package. Adding one needs no line here."""

import importlib
import pkgutil
from typing import TypeVar

import rcm_contracts
from rcm_contracts.base import Command, Message, Model, Row

M = TypeVar("M", bound=Model)


def _kinds_of(base: type[M]) -> list[type[M]]:
    """The classes below a base that nothing else extends."""
    children = [child for child in base.__subclasses__() if child.__module__.startswith("rcm_contracts.")]
    return [leaf for child in children for leaf in _kinds_of(child) or [child]]


for _module in pkgutil.walk_packages(rcm_contracts.__path__, "rcm_contracts."):
    importlib.import_module(_module.name)

MESSAGES = {message.message_name: message for message in _kinds_of(Message)}
COMMANDS = {command.message_name: command for command in _kinds_of(Command)}
VIEWS = {row.view: row for row in _kinds_of(Row) if hasattr(row, "view")}
