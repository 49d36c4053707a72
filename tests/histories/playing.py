"""Playing a history through the real services, with its slips or without, and reading what is left."""

from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import datetime

from rcm_cli.driver import Driver
from rcm_cli.errors import Trouble
from rcm_cli.replay import market_for
from rcm_cli.scenario import Scenario, Step, with_names
from rcm_contracts.base import OPERATOR
from rcm_contracts.gateway import Answer
from tests.histories.generating import slip_undone_by, undo
from tests.histories.refund_lines import check_refund_lines
from tests.histories.world import do

# It takes a request's number and changes nothing, so that both markets give everything the same id.
PLACEHOLDER = do("check_entry", command="set_holiday", fields={"day": "2020-01-01"})


class Fault(Exception):
    """What is wrong, with a scenario's steps that end by expecting what would be right."""

    def __init__(self, description, steps):
        super().__init__(description)
        self.steps = steps


@dataclass(frozen=True)
class Taken:
    step: Step
    at: datetime
    answer: Answer | None = None

    @property
    def as_expected(self):
        """The step, for a scenario in which it is answered as it was here."""
        if self.answer is None or self.step.expect:
            return self.step
        return self.step.model_copy(update={"expect": None if self.answer.ok else {"ok": False}})


@dataclass
class Player:
    """One market, which is checked after each step."""

    driver: Driver
    taken: list[Taken] = field(default_factory=list)
    names: dict[str, object] = field(default_factory=dict)
    editions: dict[tuple[str, str], int] = field(default_factory=dict)

    def fault(self, description, *checks):
        return Fault(description, [*(each.as_expected for each in self.taken), *checks])

    async def take(self, step):
        self.taken.append(Taken(step, step.at or self.taken[-1].at))
        try:
            if step.at:
                answer = await self.driver.at(step.at)
            else:
                answer = await self.driver.do(step.do, by=step.by, **with_names(step.fields, self.names))
        except Trouble as trouble:  # a blocked lane never settles
            raise self.fault(str(trouble)) from None
        self.taken[-1] = Taken(step, self.taken[-1].at, answer)
        if step.name:
            self.names |= {step.name: answer.id, f"{step.name}.request": answer.request}
        if step.expect and not answer.ok:
            raise self.fault(f"{step} was refused: {answer.message}")
        if step is not PLACEHOLDER:
            await self._check_editions(answer and answer.request)
        return answer

    async def _check_editions(self, request):
        for row in await self.driver.show("refund_statements"):
            which = {"participant": row["participant"], "month": row["month"]}
            key = row["participant"], row["month"]
            before, self.editions[key] = self.editions.get(key, 0), row["edition"]
            if request is None or row["edition"] == before:
                continue
            expected = {"edition": before + 1} | ({"caused_by": request} if before else {})
            if (found := {name: row.get(name) for name in expected}) != expected:
                check = Step(show="refund_statements", where=which, expect=[expected])
                raise self.fault(
                    f"Request {request} left the statement {key} at {found}, not {expected}.", check
                )

    async def check_dead_letters(self):
        if letters := await self.driver.show("dead_letters"):
            raise self.fault(f"There are dead letters: {letters}", Step(show="dead_letters", expect=[]))

    @property
    def undone(self):
        """The names of the slips that have been undone."""
        return {slip_undone_by(each.step) for each in self.taken if each.step.do == "undo" and each.answer.ok}


@asynccontextmanager
async def new_player(ground, history):
    async with market_for(ground, Scenario(title="A history", steps=history.steps)) as driver:
        yield Player(driver)


async def play_with_slips(player, history):
    """A slip that is `in_use` is tried again once the others have gone. If it still is, it was meant."""
    in_use = []
    for step in history.steps:
        answer = await player.take(step)
        if step.do == "undo" and answer.ok:
            await check_refund_lines(player)
        if step.do == "undo" and answer.reason == "in_use":
            in_use.append(slip_undone_by(step))
    for slip in sorted(in_use, key=lambda name: player.names[f"{name}.request"], reverse=True):
        await player.take(undo(slip))
    for step in history.ending:
        await player.take(step)
    await player.check_dead_letters()


async def play_without_slips(player, slipped):
    """What the operator was refused is left out too. A participant may get a different answer here."""
    undone = slipped.undone
    for each in slipped.taken:
        step, answer = each.step, None
        if step.at:
            await player.take(step)
            continue
        if each.answer.request is None:
            continue
        if step.by != OPERATOR:
            answer = await player.take(step)
        elif each.answer.ok and step.do != "undo" and step.name not in undone:
            answer = await player.take(step.model_copy(update={"expect": {"ok": True}}))
        if answer is None or answer.request is None:
            answer = await player.take(PLACEHOLDER)
        assert answer.request == each.answer.request
    await player.check_dead_letters()
