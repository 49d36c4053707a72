"""The types of message that a service knows, and reading one."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from rcm_contracts.base import Message, describe
from rcm_contracts.delivery import DiscardDeadLetter, Envelope, ResendDeadLetter, Tick, Upgraded
from rcm_contracts.standing import StandingChanged
from rcm_contracts.sweeps import DeadLetterSweep
from rcm_runtime import dead_letters
from rcm_runtime.arrivals import Unreadable
from rcm_runtime.service import On, Service
from rcm_runtime.work import Work


async def _nothing(work: Work, message: Message) -> None:
    """Dispatch itself does all that this message asks."""


def handler_table(service: Service) -> dict[str, On[Any]]:
    built_in: list[On[Any]] = [
        On(Tick, _nothing),
        On(Upgraded, _nothing),
        On(StandingChanged, _nothing),
        On(ResendDeadLetter, _nothing),
        On(DeadLetterSweep, _nothing),
        On(DiscardDeadLetter, dead_letters.discard),
    ]
    return {on.message.type_name(): on for on in (*built_in, *service.handlers)}


def decode(service: Service, table: Mapping[str, On[Any]], envelope: Envelope, body: bytes) -> Message:
    """A request must be understood whole. Anything else may have fields that only a later release knows."""
    if envelope.type not in table:
        raise Unreadable(f"This release of the {service.name} service does not know {envelope.type}.")
    kind: type[Message] = table[envelope.type].message
    try:
        return kind.model_validate_json(body, extra="forbid" if envelope.request else "allow")
    except ValidationError as error:
        raise Unreadable(describe(error)) from None
    except Exception as error:
        raise Unreadable(f"Reading it failed: {error!r}") from None
