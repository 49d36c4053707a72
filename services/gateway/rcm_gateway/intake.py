"""Taking commands in, and waiting for their answers."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial

from pydantic import ValidationError

from rcm_contracts.base import Command, Role, describe
from rcm_contracts.catalogue import COMMANDS
from rcm_contracts.gateway import Answer, BatchAnswer, BatchItem
from rcm_contracts.outcomes import Outcome, Refused, Sender
from rcm_gateway import secret_answers
from rcm_gateway.journal import Entry, Order, Place
from rcm_gateway.journalling import Journalling
from rcm_gateway.pacing import Pacer
from rcm_gateway.patience import at_leisure, promptly
from rcm_gateway.settling import Settling
from rcm_gateway.stages import in_stages
from rcm_gateway.throttle import Throttle
from rcm_runtime import tracing
from rcm_runtime.host import Host
from rcm_runtime.work import Work

# Another replica may be the one that hears an outcome.
POLL_SECONDS = 0.025
# It is also the burst that a sender's rate of days allows.
MAX_BATCH_DAYS = 120_000
# The least time for which a batch waits for one stage's answers before it gives up the rest.
STAGE_SECONDS = 10

_KEY_REUSED = Answer(
    ok=False, reason="invalid", message="Idempotency-Key: was already used for another command"
)


def command_for(sender: Sender, name: str) -> type[Command]:
    if name not in COMMANDS:
        raise Refused("not_found", f"There is no command called {name[:100]!r}.")
    sender.require_write_access()
    kind = COMMANDS[name]
    if sender.role not in kind.roles:
        raise Refused("forbidden", f"{name} needs a token for: {', '.join(kind.roles)}.")
    return kind


def read_command(sender: Sender, name: str, fields: object) -> Command:
    try:
        return command_for(sender, name).model_validate(fields)
    except ValidationError as error:
        raise Refused("invalid", describe(error)) from None


def read_item(sender: Sender, item: BatchItem) -> Command | Answer:
    """One of a batch's commands, or else its refusal."""
    try:
        return read_command(sender, item.command, item.fields)
    except Refused as refusal:
        return answer_for(None, refusal.outcome)


def answer_for(number: int | None, outcome: Outcome | None, *, repeated: bool = False) -> Answer:
    if outcome is None:
        return Answer(
            ok=None, message="It is stored, and not yet decided.", request=number, repeated=repeated
        )
    return Answer(**dict(outcome), request=number, repeated=repeated)


def _answer_at(place: Place | None, outcomes: Mapping[int, Outcome]) -> Answer:
    if place is None:
        return _KEY_REUSED
    return answer_for(place.number, outcomes.get(place.number), repeated=place.repeated)


def _not_stored(*, behind: Answer) -> Answer:
    return Answer(
        ok=False,
        reason="unavailable",
        message=f"It was not stored, because it may depend on request {behind.request}, which is earlier in "
        "the batch and not yet decided. Send it again once that is.",
    )


def stored_answer(number: int, outcome: str | None, *, with_result: bool) -> Answer:
    """A result is for its sender alone, and is never listed: it may be a secret."""
    answer = answer_for(number, Outcome.model_validate_json(outcome) if outcome else None)
    return answer if with_result else answer.model_copy(update={"result": None})


class Intake:
    def __init__(self, replica: Host, journalling: Journalling, settling: Settling, pacer: Pacer) -> None:
        self._replica = replica
        self._settling = settling
        self._journalling = journalling
        self._pacer = pacer
        self._days = Throttle(replica.settings.days_a_second, MAX_BATCH_DAYS, "Trading Days")
        self._awaited: dict[int, list[asyncio.Future[Outcome]]] = {}
        self._awaiting = asyncio.Event()
        replica.lanes.after_commit.append(self._on_commit)

    async def submit(self, sender: Sender, orders: Sequence[Order]) -> list[Answer]:
        """Journal commands in order, and wait a while for each to be decided."""
        for order in orders:
            command_for(sender, order.command.message_name)
        self._charge(sender, orders)
        # A batch is itself long work, and nothing rests for it.
        with self._pacer.command_in_progress() if len(orders) == 1 else nullcontext():
            answers = await self._submit_in_stages(sender, orders)
        settle_seconds = self._replica.settings.settle_seconds
        if settle_seconds and any(answer.request and answer.ok is not None for answer in answers):
            await self._settling.wait(settle_seconds)
        return answers

    async def submit_batch(self, sender: Sender, items: Sequence[BatchItem]) -> list[BatchAnswer]:
        """As submit, but a command that cannot be read gets its own refusal and the rest go on."""
        read = await self._pacer.map(partial(read_item, sender), items)
        commands = zip(read, items, strict=True)
        orders = [Order(each, item.key) for each, item in commands if isinstance(each, Command)]
        decided = iter(await self.submit(sender, orders))
        answers = (next(decided) if isinstance(each, Command) else each for each in read)
        return await self._pacer.map(lambda answer: BatchAnswer.model_construct(**dict(answer)), answers)

    def _charge(self, sender: Sender, orders: Sequence[Order]) -> None:
        days = sum(order.command.days_judged() for order in orders)
        if days > MAX_BATCH_DAYS:
            raise Refused(
                "too_large",
                f"commands: may cover at most {MAX_BATCH_DAYS:,} Trading Days in all, and these cover "
                f"{days:,}. Nothing was stored. Send them in smaller batches.",
            )
        self._days.admit(sender.account(), days)

    async def _submit_in_stages(self, sender: Sender, orders: Sequence[Order]) -> list[Answer]:
        settings, answers = self._replica.settings, list[Answer]()
        *earlier, last = in_stages(sender, orders)
        for stage in earlier:
            decided = await self._decide(sender, stage, max(settings.answer_seconds, STAGE_SECONDS))
            answers += decided
            if undecided := next((answer for answer in decided if answer.ok is None), None):
                return answers + [_not_stored(behind=undecided)] * (len(orders) - len(answers))
        return answers + await self._decide(sender, last, settings.answer_seconds)

    async def _decide(self, sender: Sender, orders: Sequence[Order], seconds: float) -> list[Answer]:
        trace = tracing.current()
        places = await self._journalling.store([Entry(sender, order, trace) for order in orders])
        with promptly():
            outcomes = await self._stored([place.number for place in places if place and place.repeated])
        undecided = [place.number for place in places if place and place.number not in outcomes]
        with at_leisure():
            outcomes |= await self._outcomes(undecided, seconds)
        with promptly():
            outcomes = {n: await secret_answers.decrypted(self._replica.pool, o) for n, o in outcomes.items()}
        with at_leisure():
            return await self._pacer.map(lambda place: _answer_at(place, outcomes), places)

    async def _outcomes(self, numbers: Sequence[int], seconds: float) -> dict[int, Outcome]:
        loop = asyncio.get_running_loop()
        futures: dict[int, asyncio.Future[Outcome]] = {number: loop.create_future() for number in numbers}
        for number, future in futures.items():
            self._awaited.setdefault(number, []).append(future)
        self._awaiting.set()
        try:
            if futures:
                await asyncio.wait(futures.values(), timeout=seconds)
        finally:
            for number, future in futures.items():
                with suppress(KeyError, ValueError):
                    self._awaited[number].remove(future)
                    if not self._awaited[number]:
                        del self._awaited[number]
        return {number: future.result() for number, future in futures.items() if future.done()}

    def _on_commit(self, work: Work) -> None:
        for number, outcome in work.effects.outcomes.items():
            self._resolve(number, outcome)

    def _resolve(self, number: int, outcome: Outcome) -> None:
        for future in self._awaited.pop(number, ()):
            future.set_result(outcome)

    async def poll_outcomes(self) -> None:
        pause = POLL_SECONDS
        while True:
            if not self._awaited:
                self._awaiting.clear()
                await self._awaiting.wait()
                pause = POLL_SECONDS
            await asyncio.sleep(10 * POLL_SECONDS if self._replica.reads_every_lane else pause)
            found = await self._stored(list(self._awaited))
            for number, outcome in found.items():
                self._resolve(number, outcome)
            pause = POLL_SECONDS if found or not self._awaited else min(1.2 * pause, 10 * POLL_SECONDS)

    async def _stored(self, numbers: Sequence[int]) -> dict[int, Outcome]:
        query = "SELECT number, outcome FROM outcomes WHERE number = ANY($1)"
        rows = await self._replica.pool.fetch(query, numbers) if numbers else []
        return dict(await self._pacer.map(lambda row: (row[0], Outcome.model_validate_json(row[1])), rows))

    async def look_up_key(self, sender: Sender, key: str) -> Answer | None:
        """The answer to whatever was sent with an idempotency key, if anything was."""
        query = "SELECT number FROM journal WHERE sender = $1 AND role = $2 AND idempotency_key = $3"
        number = await self._replica.pool.fetchval(query, str(sender), sender.role.value, key)
        return await self.look_up(sender, number) if number else None

    async def look_up(self, sender: Sender, number: int) -> Answer:
        row = await self._replica.pool.fetchrow(
            """SELECT outcome, role = $2 AND sender = $3 AS own
               FROM journal LEFT JOIN outcomes USING (number) WHERE number = $1""",
            number,
            sender.role.value,
            str(sender),
        )
        if row is None or not (row["own"] or sender.role is Role.OPERATOR):
            raise Refused("not_found", f"You have sent no request {number}.")
        if row["own"] and row["outcome"] and not sender.read_only:
            outcome = Outcome.model_validate_json(row["outcome"])
            return answer_for(number, await secret_answers.decrypted(self._replica.pool, outcome))
        return stored_answer(number, row["outcome"], with_result=False)
