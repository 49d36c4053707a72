"""A check runs a command's own handler and takes it back, so the two cannot disagree."""

import hashlib
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from pydantic_core import to_json

from rcm_contracts.checks import MAX_DIFFERENCES, Check, Checkable, CheckResult, Difference, fingerprint
from rcm_contracts.outcomes import Outcome, Refused
from rcm_runtime.service import On
from rcm_runtime.work import Effects, Work

Handler = Callable[[Work, Any], Awaitable[Outcome | None]]


class Rehearsed(NamedTuple):
    outcome: Outcome | None
    differences: Sequence[Difference]


# Runs a handler in a rehearsal, and compares what stood before with what would stand after.
Rehearse = Callable[[Work, Any, Handler], Awaitable[Rehearsed]]


class _RollBack(Exception):
    pass


@asynccontextmanager
async def rehearsal(work: Work) -> AsyncIterator[None]:
    """Nothing that is stored, sent, shown or scheduled within it lasts."""
    effects, market, due = work.effects, work.market, work.state.next_due
    work.effects, work.in_rehearsal = Effects(), True
    try:
        with suppress(_RollBack):
            async with work.db.transaction():
                yield
                raise _RollBack
    finally:
        work.effects, work.market, work.state.next_due = effects, market, due
        work.in_rehearsal = False


def with_checks(commands: Sequence[On[Any]], *, check: type[Check], rehearse: Rehearse) -> list[On[Any]]:
    """Lines for a service's table: the check, and the commands, each held to the check that it names."""
    handlers = {on.message: on.handler for on in commands}

    async def answer(work: Work, asked: Check) -> Outcome:
        command = asked.proposed
        return _answer(work, command, await rehearse(work, command, handlers[type(command)]))

    async def act(handler: Handler, work: Work, sent: Checkable) -> Outcome | None:
        command = sent.unchecked()
        if sent.checked:
            _require_same(sent.checked, command, await rehearse(work, command, handler))
        return await handler(work, command)

    return [On(check, answer), *(On(kind, partial(act, handler)) for kind, handler in handlers.items())]


def _answer(work: Work, command: Checkable, rehearsed: Rehearsed) -> Outcome:
    outcome, differences = rehearsed
    assert outcome, "a command that can be checked is answered at once"
    result = CheckResult(
        summary=outcome.message,
        differences=tuple(differences[:MAX_DIFFERENCES]),
        more=len(differences[MAX_DIFFERENCES:]),
        fingerprint=fingerprint(work.request.number, _digest(command, rehearsed)),
    )
    message = f"It was only checked, and nothing has changed. Its answer would be: {outcome.message}"
    return outcome.model_copy(
        update={"id": None, "message": message, "result": result.model_dump(mode="json")}
    )


def _require_same(checked: str, command: Checkable, rehearsed: Rehearsed) -> None:
    if not checked.endswith(f"-{_digest(command, rehearsed)}"):
        raise Refused(
            "changed_since_check",
            "It would no longer do just what its check showed, so nothing was done. Check it again.",
        )


def _digest(command: Checkable, rehearsed: Rehearsed) -> str:
    warnings = rehearsed.outcome.warnings if rehearsed.outcome else ()
    shown = [command.message_name, command.encode().decode(), rehearsed.differences, warnings]
    return hashlib.sha256(to_json(shown)).hexdigest()[:20]
