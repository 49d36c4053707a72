"""From an event to its notices, by the TELL table of every module in this package."""

import hashlib
import importlib
import pkgutil
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from rcm_contracts.base import EVERYONE
from rcm_contracts.notifications import Event, Notice
from rcm_notifications import rules
from rcm_notifications.rules.tell import Tell


def _tables() -> Iterator[Tell[Any]]:
    for module in pkgutil.iter_modules(rules.__path__, f"{rules.__name__}."):
        if module.name != __name__:
            yield from getattr(importlib.import_module(module.name), "TELL", ())


TOLD = {tell.event: tell for tell in _tables()}


def notices_for(event: Event, at: datetime, participants: Collection[str], origin: str) -> list[Notice]:
    """The origin is the event's place in its lane: it tells apart two events that say the same thing."""
    drafts = [
        draft.model_copy(update={"recipient": recipient})
        for draft in TOLD[type(event)].drafts(event)
        for recipient in (sorted(participants) if draft.recipient == EVERYONE else [draft.recipient])
    ]
    return [
        Notice(
            id=_id(origin, at.timestamp(), index, event.subject, draft.recipient, draft.kind, draft.text),
            issued_at=at,
            subject=event.subject,
            **dict(draft),
        )
        for index, draft in enumerate(drafts)
    ]


def _id(*facts: object) -> str:
    # Not a counter: after a restore from backup, that would give a new notice an id that receivers have seen.
    return "N" + hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
