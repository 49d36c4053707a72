"""Turns files into ordinary commands and sends them. The command line and the upload route both run this."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from typing import IO, Any, NamedTuple, Protocol, runtime_checkable

from rcm_contracts.comparisons import Comparisons, Part
from rcm_contracts.gateway import Answer, BatchItem
from rcm_contracts.registry_views import FacilityRow
from rcm_contracts.uploads import ImportResult
from rcm_files.accounts import Account
from rcm_files.forecast import Forecast, effect_of
from rcm_files.formats import FORMATS
from rcm_files.formats.base import Format, Rows
from rcm_files.orders import Order, batches, is_spent, items
from rcm_files.reading import Progress, Reading, quietly

BATCH_COMMANDS = 200
BATCH_BYTES = 250_000
# How many times an undecided command is asked after. The gateway waits for a while each time.
PATIENCE = 12
# Each holds a few MiB while it waits for its turn. Any more are read again when theirs comes.
MOST_FILES_WAITING = 32

_STANDING = ("submitted", "accepted", "approved")


class Market(Protocol):
    """The gateway, as seen by whoever is importing."""

    async def facilities(self) -> Sequence[FacilityRow]: ...

    async def submit(self, commands: Sequence[BatchItem]) -> Sequence[Answer]: ...


@runtime_checkable
class Comparing(Protocol):
    """A Market that can also say what it holds. Without that, rows are sent, and counted as uncompared."""

    async def compare(self, commands: Sequence[BatchItem]) -> Comparisons | None:
        """None from a gateway that is too old to be asked."""


class CannotCompare(Exception):
    """A dry run was asked of a market that cannot say what it holds."""


class Source(NamedTuple):
    # It may be called twice, and gives a stream that can seek.
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    name: str
    progress: Progress = quietly
    # The user says that its rows are half hours, however far apart they are.
    half_hours: bool = False


async def import_stream(
    stream: IO[bytes], name: str, market: Market, progress: Progress = quietly
) -> ImportResult:
    (result,) = await import_sources([Source(lambda: nullcontext(stream), name, progress)], market)
    return result


async def import_sources(
    sources: Sequence[Source], market: Market, *, dry_run: bool = False
) -> list[ImportResult]:
    """Load each format before those that need it, and files of one format in the order given.

    The results are in the order given. In a dry run each is a DryRun, and nothing is sent.
    """
    files = [_File(source, dry_run=dry_run) for source in sources]
    with ExitStack() as cleanup:
        for number, file in enumerate(files):
            await cleanup.enter_context(closing(file)).read()
            if number >= MOST_FILES_WAITING:
                file.close()
        run = _Run(market, dry_run=dry_run)
        for kind in FORMATS:
            for file in files:
                await file.load(kind, run)
    return [file.account.result() for file in files]


class _File:
    account: Account

    def __init__(self, source: Source, *, dry_run: bool) -> None:
        self._source, self._dry_run = source, dry_run
        self._open = ExitStack()
        self._is_open = False

    async def read(self) -> None:
        opened, name, progress, half_hours = self._source
        try:
            with opened() as stream:
                reading = await asyncio.to_thread(Reading, stream, name, progress, half_hours=half_hours)
        except OSError as error:
            reading = Reading.of_unopened(name, error)
        self._open.enter_context(reading)
        self.account, self._is_open = Account(reading, dry_run=self._dry_run), True

    def _holds(self, kind: Format[Any]) -> bool:
        return self.account.reading.usable and kind in self.account.reading.formats

    async def load(self, kind: Format[Any], run: "_Run") -> None:
        if self._holds(kind) and not self._is_open:
            await self.read()
        if self._holds(kind):
            await run.load(kind, self.account, self._source.progress)
            if kind is self.account.reading.formats[-1]:
                self.close()

    def close(self) -> None:
        self._open.close()
        self._is_open = False


class _Run:
    def __init__(self, market: Market, *, dry_run: bool) -> None:
        self._market, self._dry_run = market, dry_run
        self._forecast = Forecast()
        self._created: set[str | None] = set()

    async def load(self, kind: Format[Any], account: Account, progress: Progress) -> None:
        reading, register = account.reading, account.register
        register.learn(self._forecast.facilities(await self._market.facilities()))
        if standing := await self._ask([]):
            register.today = standing.today
        planned, missed = 0, register.misses

        def rows() -> Rows[Any]:
            nonlocal planned
            for row in reading.rows_of(kind):
                planned += 1
                yield row

        orders = batches(kind.plan(rows(), register), BATCH_COMMANDS, BATCH_BYTES)
        while not account.is_stalled and (batch := await asyncio.to_thread(next, orders, None)):
            await self._take(batch, account, source=(account, kind))
            progress("Comparing" if self._dry_run else "Sending", planned / reading.rows)
        account.has_strangers |= register.misses > missed and not kind.market_wide

    async def _take(self, batch: list[Order], account: Account, source: object) -> None:
        await self._compare(batch)
        forecast = self._forecast
        orders = [
            order
            for order in batch
            if not self._held_back(order, forecast.parts(order.comparison, source), account)
        ]
        # A dry run's answers are made one by one, as each must meet what the last one kept.
        answers = map(forecast.answer, orders) if self._dry_run else await self._send(orders)
        for order, answer in zip(orders, answers, strict=True):
            parts = forecast.parts(order.comparison, source)
            account.count(order, parts, answer)
            if answer.ok:
                forecast.keep(parts, source)
            if order.step.once is not None and not answer.repeated:
                self._created.add(answer.id)

    def _held_back(self, order: Order, parts: Sequence[Part], account: Account) -> bool:
        """Whether it is accounted for without being sent."""
        step, comparison = order.step, order.comparison
        twins = [twin for twin in comparison.twins if twin.id not in self._created]
        if twins and step.once == "" and not comparison.earlier:
            twin = next((twin for twin in twins if twin.status in _STANDING), twins[-1])
            why = f"{twin.id} has the same terms, and is {twin.status}. To allocate again, give a Reference."
            if twin.status in _STANDING:
                account.leave(step, why)
            else:
                account.refuse(step, "duplicate", why)
            return True
        effect = effect_of(parts) if parts else "uncompared"
        if not step.adds_only or effect == "added" or self._forecast.refusal(comparison):
            return False
        if effect == "unchanged":
            account.leave(step)
        else:
            differences = [f"{p.subject} is {p.held or 'none'}" for p in parts if p.effect != "unchanged"]
            found = f"In the register, {' and '.join(differences)}. " if differences else ""
            account.refuse(step, "undated", found + step.adds_only)
        return True

    async def _ask(self, orders: Sequence[Order]) -> Comparisons | None:
        market = self._market
        answer = await market.compare(items(orders)) if isinstance(market, Comparing) else None
        if answer is None and self._dry_run:
            raise CannotCompare("The gateway is of a release that has no dry run. Nothing was sent.")
        return answer

    async def _compare(self, orders: list[Order]) -> None:
        while orders and (answer := await self._ask(orders)):
            for order, comparison in zip(orders, answer.comparisons, strict=True):
                order.comparison = comparison
            orders = [order for order in orders if is_spent(order.comparison.earlier)]
            for order in orders:
                order.attempt += 1

    async def _send(self, orders: list[Order]) -> list[Answer]:
        answers = await self._decide(orders) if orders else []
        while spent := [n for n, answer in enumerate(answers) if answer.repeated and is_spent(answer)]:
            for n in spent:
                orders[n].attempt += 1
            for n, answer in zip(spent, await self._decide([orders[n] for n in spent]), strict=True):
                answers[n] = answer
        return answers

    async def _decide(self, orders: list[Order]) -> list[Answer]:
        answers = list(await self._market.submit(items(orders)))
        for _ in range(PATIENCE):
            if not (waiting := [n for n, answer in enumerate(answers) if answer.ok is None]):
                break
            later = await self._market.submit([orders[n].item() for n in waiting])
            for n, answer in zip(waiting, later, strict=True):
                answers[n] = answer.model_copy(update={"repeated": answers[n].repeated})
        return answers
