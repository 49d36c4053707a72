"""Handing one message to its handler, and what becomes of it if that fails."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from rcm_contracts.base import Command, Message
from rcm_contracts.delivery import Envelope, ResendDeadLetter, address
from rcm_contracts.outcomes import Outcome, Refused, done, refused
from rcm_contracts.standing import StandingChanged
from rcm_contracts.sweeps import DeadLetterSweep
from rcm_contracts.topics import GATEWAY, REPORT_LANES, SERVICES
from rcm_runtime import append_times, dead_letters, tracing
from rcm_runtime.arrivals import Fed, Posted, Unreadable, read_outside
from rcm_runtime.database import count_writes, is_passing
from rcm_runtime.dead_letter_sweeps import take_slice
from rcm_runtime.message_types import decode
from rcm_runtime.sealing import check_sendable
from rcm_runtime.service import On, Service
from rcm_runtime.work import Cause, Effects, Work

log = logging.getLogger(__name__)

_OLDER_SERVICE = "It had no effect: the service that decides it has yet to be upgraded."


class Blocked(Exception):
    """A message from one of our own services cannot be handled yet, and nothing may overtake it."""


def _caused_by(envelope: Envelope) -> int | None:
    return envelope.request.number if envelope.request else envelope.caused_by


class Handling:
    """One transaction's worth.

    A batch first runs straight through. If it fails for a reason that will not pass, it runs again carefully:
    each message in a savepoint, so that the one at fault becomes a dead letter and the rest go on. But
    its stream waits at standing data that fails, and at anything of ours that cannot be read.

    A refusal leaves nothing behind. Nearly all come before the handler has written anything, and so need no
    savepoint. One that comes after a write also makes the batch run again carefully.
    """

    def __init__(self, service: Service, table: Mapping[str, On[Any]], work: Work, *, careful: bool) -> None:
        self._service = service
        self._table = table
        self._work = work
        self._careful = careful
        self._reports_to = address(GATEWAY.subject, REPORT_LANES.get(service.name, 0))
        self.handled = 0

    async def handle(self, posted: Posted, origin: str | None = None) -> None:
        envelope, work = posted.envelope, self._work
        work.cause = Cause(
            at=envelope.at,
            request=envelope.request,
            after=envelope.after,
            trace=envelope.trace,
            caused_by=_caused_by(envelope),
            source=envelope.source,
            sequence=envelope.sequence,
            received=envelope.received,
        )
        work.effects.absorb(Effects(after=envelope.after.get(self._reports_to, {})))
        is_ours = origin is None and envelope.source.partition("/")[0] in SERVICES
        origin = origin or f"{envelope.source} message {envelope.sequence}"
        try:
            message = decode(self._service, self._table, envelope, posted.body)
        except Unreadable as error:
            cause: str | None = str(error)
            if is_ours and envelope.request:
                # Its sender can be told, which is better than acting on part of it or holding up the rest.
                work.answer(envelope.request, refused("unsupported", f"{_OLDER_SERVICE} {error}"))
                cause = None
            must_wait = is_ours
        else:
            with tracing.handling(work, envelope.type):
                cause = await self._attempt(partial(self._apply, message))
            must_wait = is_ours and message.essential
        if cause and must_wait:
            self._block(envelope.source, f"{origin}, {envelope.type}: {cause}")
        if cause:
            await dead_letters.bury(work, origin, envelope, posted.body, cause)
        if is_ours:
            work.state.blocked.pop(envelope.source, None)
        self.handled += 1

    def _block(self, source: str, cause: str) -> NoReturn:
        work, cause = self._work, dead_letters.printable(cause[:1_000])
        if work.state.blocked.get(source) != cause:
            log.error("a lane is blocked", extra={"lane": work.address, "cause": cause})
        work.state.blocked[source] = cause
        raise Blocked

    async def _apply(self, message: Message) -> None:
        work = self._work
        work.market_before = work.market
        if isinstance(message, StandingChanged):
            work.keep(message.records)
        await self._call(message, undoable=self._careful)

    async def _call(self, message: Message, *, undoable: bool) -> None:
        work = self._work
        if isinstance(message, DeadLetterSweep):
            await take_slice(work, message, self._resend)
        elif isinstance(message, Command) and (request := work.cause.request):
            if outcome := await self._decide(message, undoable=undoable):
                work.answer(request, outcome)
        else:
            await self._run_handler(message)

    async def _decide(self, command: Command, *, undoable: bool) -> Outcome | None:
        writes = count_writes(self._work.db)
        try:
            async with self._all_or_nothing(savepoint=undoable):
                return await self._run_handler(command)
        except Refused as refusal:
            if count_writes(self._work.db) != writes:
                raise  # only a rollback of the whole batch can take those writes back
            return refusal.outcome

    async def _run_handler(self, message: Message) -> Outcome | None:
        if isinstance(message, ResendDeadLetter):
            return await self._resend(self._work, message)
        return await self._table[message.type_name()].handler(self._work, message)

    async def _attempt(self, step: Callable[[], Awaitable[None]]) -> str | None:
        """Run a step. When careful, one that fails is undone and its cause returned."""
        try:
            async with self._isolated(self._careful):
                await step()
        except Exception as error:
            if not self._careful or is_passing(error):
                raise
            log.exception("a handler failed", extra={"lane": self._work.address})
            return f"{type(error).__name__}: {error}"
        return None

    @asynccontextmanager
    async def _isolated(self, undoable: bool) -> AsyncIterator[None]:
        """If it can be undone, whatever would fail at the end of the transaction fails here instead."""
        async with self._all_or_nothing(savepoint=undoable):
            yield
            if undoable:
                if self._service.finish:
                    await self._service.finish(self._work)
                check_sendable(self._work)

    @asynccontextmanager
    async def _all_or_nothing(self, *, savepoint: bool) -> AsyncIterator[None]:
        """A failure takes back what was done in memory and, with a savepoint, in the database."""
        work, state = self._work, self._work.state
        effects, market = work.effects, work.market
        hold_and_timers = state.held, state.held_since, state.held_for, state.next_due
        work.effects = Effects()
        try:
            async with work.db.transaction() if savepoint else nullcontext():
                yield
            effects.absorb(work.effects)
        except Exception:
            work.market = market
            state.held, state.held_since, state.held_for, state.next_due = hold_and_timers
            raise
        finally:
            work.effects = effects

    async def feed(self, arrivals: Sequence[Fed]) -> None:
        work = self._work
        refusals = {index: fed.flaws for index, fed in enumerate(arrivals) if fed.flaws}
        appended = await append_times.of_records(work.db, [fed.record for fed in arrivals])
        work.cause = replace(work.cause, appended=appended)

        async def take() -> None:
            assert self._service.feed
            refusals.update(await self._service.feed.handler(work, [fed.message for fed in arrivals]))

        if cause := await self._attempt(take):
            if len(arrivals) > 1:
                half = len(arrivals) // 2
                await self.feed(arrivals[:half])
                await self.feed(arrivals[half:])
                return
            refusals = {0: cause}
        for index, why in refusals.items():
            await dead_letters.bury_record(work, arrivals[index].record, why)

    async def _resend(self, work: Work, command: ResendDeadLetter) -> Outcome:
        summary, envelope, body = await dead_letters.exhume(work, command.dead_letter)
        cause = work.cause
        work.cause = replace(cause, appended=[dead_letters.appended_of(summary)])
        try:
            async with self._isolated(undoable=True):
                redone = await self._redo(envelope, command.body.encode() if command.body else body)
        except Exception as error:
            if is_passing(error):
                raise
            raise Refused("still_failing", f"It still cannot be handled: {error}") from None
        finally:
            work.cause = cause
        await dead_letters.mark(work, summary, "resent")
        handled = done("The dead letter has been handled.", id=summary.id)
        return redone.model_copy(update={"id": handled.id, "message": handled.message}) if redone else handled

    async def _redo(self, envelope: Envelope | None, body: bytes) -> Outcome | None:
        work, feed = self._work, self._service.feed
        if envelope:
            # A command is still judged at the time when it was received.
            work.cause = replace(
                work.cause,
                at=envelope.at,
                request=envelope.request,
                caused_by=_caused_by(envelope),
                source=envelope.source,
                sequence=envelope.sequence,
                received=envelope.received,
            )
            await self._call(decode(self._service, self._table, envelope, body), undoable=True)
        elif feed:
            message = read_outside(feed.message, body)
            if feed.resend:
                return await feed.resend(work, message)
            if work.owns(message.routing_key() or ""):
                for why in (await feed.handler(work, [message])).values():
                    raise Unreadable(why)
            else:
                # An unreadable record had no known key, so it was buried in whichever lane read it.
                work.send(message)
        else:
            raise Unreadable("No service sent it, so there is nothing to handle.")
        return None
