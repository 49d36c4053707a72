"""Turns a file into ordinary commands and sends them. The command line and the upload route both run this."""

import asyncio
import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import IO, Any, Protocol
from uuid import uuid4

from rcm_contracts.gateway import Answer, BatchItem
from rcm_contracts.registry_views import FacilityRow
from rcm_contracts.uploads import ImportResult
from rcm_files.formats.base import Format, Rows
from rcm_files.plans import Register, Step
from rcm_files.reading import Progress, Reading, quietly

BATCH_COMMANDS = 200
BATCH_BYTES = 250_000
# How many times an undecided command is asked after. The gateway waits for a while each time.
PATIENCE = 12


class Market(Protocol):
    """The gateway, as seen by whoever is importing."""

    async def facilities(self) -> Sequence[FacilityRow]: ...

    async def submit(self, commands: Sequence[BatchItem]) -> Sequence[Answer]: ...


async def import_stream(
    stream: IO[bytes], name: str, market: Market, progress: Progress = quietly
) -> ImportResult:
    with await asyncio.to_thread(Reading, stream, name, progress) as reading:
        run = _Import(reading, market, progress)
        if reading.usable:
            await run.send()
        return run.result()


@dataclass
class _Order:
    step: Step
    identity: str
    attempt: int = 1

    def item(self) -> BatchItem:
        command = self.step.command
        fields = command.model_dump(mode="json", exclude_unset=True)
        return BatchItem(
            command=command.message_name, fields=fields, key=f"import/{self.identity}/{self.attempt}"
        )


class _Import:
    def __init__(self, reading: Reading, market: Market, progress: Progress) -> None:
        self._reading, self._market, self._progress = reading, market, progress
        self._register = Register(reading.findings)
        self._planned = self._done = self._repeated = self._refused = self._undecided = 0
        self._strangers = False

    async def send(self) -> None:
        for kind in self._reading.formats:
            self._register.learn(await self._market.facilities())
            missed = self._register.misses
            batches = _batches(kind.plan(self._rows(kind), self._register))
            while batch := await asyncio.to_thread(next, batches, None):
                await self._send(batch)
                if self._undecided:
                    return
            self._strangers |= self._register.misses > missed and not kind.market_wide

    def _rows(self, kind: Format[Any]) -> Rows[Any]:
        for row in self._reading.rows_of(kind):
            self._planned += 1
            yield row

    async def _send(self, orders: list[_Order]) -> None:
        while orders:
            again = []
            for order, answer in zip(orders, await self._decide(orders), strict=True):
                # An old refusal that left no record does not stand: its cause may have been mended.
                if answer.repeated and answer.ok is False and answer.id is None:
                    order.attempt += 1
                    again.append(order)
                else:
                    self._count(order.step, answer)
            orders = again
        self._progress("Sending", self._planned / self._reading.rows)

    async def _decide(self, orders: list[_Order]) -> list[Answer]:
        answers = list(await self._market.submit([order.item() for order in orders]))
        for _ in range(PATIENCE):
            if not (waiting := [n for n, answer in enumerate(answers) if answer.ok is None]):
                break
            later = await self._market.submit([orders[n].item() for n in waiting])
            for n, answer in zip(waiting, later, strict=True):
                answers[n] = answer.model_copy(update={"repeated": answers[n].repeated})
        return answers

    def _count(self, step: Step, answer: Answer) -> None:
        findings = self._reading.findings
        if answer.ok is None:
            self._undecided += 1
            findings.problem(
                "undecided", step.place, "it is stored, but its service is not answering; import again"
            )
        elif answer.ok:
            self._repeated += answer.repeated
            self._done += not answer.repeated
            for warning in answer.warnings:
                findings.problem("warning", step.place, f"{warning} (request {answer.request})")
        else:
            self._refused += 1
            earlier = f" (in an earlier import, as {answer.id})" if answer.repeated else ""
            findings.problem(f"refused as {answer.reason}", step.place, answer.message + earlier)

    def result(self) -> ImportResult:
        reading, register = self._reading, self._register
        nothing_known = reading.rows > 0 and not (self._done or self._repeated)
        return ImportResult(
            ok=reading.usable and not (self._refused or self._undecided or self._strangers or nothing_known),
            file=reading.name,
            format=reading.format,
            rows=reading.rows,
            done=self._done,
            repeated=self._repeated,
            refused=self._refused,
            undecided=self._undecided,
            unknown_facilities=tuple(sorted(register.unknown_facilities)),
            unknown_meters=tuple(sorted(register.unknown_meters)),
            problems=tuple(reading.findings.problems),
            notes=tuple(reading.findings.notes),
        )


def _batches(steps: Iterator[Step]) -> Iterator[list[_Order]]:
    batch: list[_Order] = []
    size = 0
    for step in steps:
        length = len(step.command.model_dump_json())
        if batch and (len(batch) == BATCH_COMMANDS or size + length > BATCH_BYTES):
            yield batch
            batch, size = [], 0
        batch.append(_Order(step, _identity(step)))
        size += length
    if batch:
        yield batch


def _identity(step: Step) -> str:
    """What must act only once is known by its content, however the file was saved."""
    if step.once is None:
        return uuid4().hex
    content = json.dumps(
        [step.command.message_name, step.command.model_dump(), step.once], default=_canonical
    )
    return hashlib.sha256(content.encode()).hexdigest()[:32]


def _canonical(value: object) -> str:
    return f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)
