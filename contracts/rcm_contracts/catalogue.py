"""Every command, view and message, found by looking through this package. Adding one needs no line here."""

import importlib
import pkgutil

import rcm_contracts
from rcm_contracts.base import Command, Message, Row, kinds_of
from rcm_contracts.base import M as M

for _module in pkgutil.walk_packages(rcm_contracts.__path__, "rcm_contracts."):
    importlib.import_module(_module.name)

MESSAGES = {message.message_name: message for message in kinds_of(Message)}
COMMANDS = {command.message_name: command for command in kinds_of(Command)}
VIEWS = {row.view: row for row in kinds_of(Row) if hasattr(row, "view")}
