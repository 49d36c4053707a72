"""Playing scenarios through the real services."""

from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import Ground, empty_market, throwaway_ground
from rcm_cli.errors import Trouble
from rcm_cli.scenario import Fields, Scenario, Step, matches, read_scenario, rows_match, with_names


@dataclass(frozen=True)
class Played:
    number: int
    step: Step
    result: Fields
    failure: str | None


async def play(driver: Driver, scenario: Scenario, folder: Path) -> AsyncIterator[Played]:
    names: dict[str, object] = {}
    for number, step in enumerate(scenario.steps, 1):
        try:
            result = await _take(driver, step, folder, names)
            failure = _judge(step, with_names(step.expect, names), result)
        except client.Unanswered as refusal:
            result = refusal.answer.model_dump(mode="json")
            expected = isinstance(step.expect, dict) and matches(step.expect, result)
            failure = None if expected else str(refusal)
        except Trouble as trouble:
            result, failure = {"ok": False, "message": str(trouble)}, str(trouble)
        if step.name:
            names |= {step.name: result.get("id"), f"{step.name}.request": result.get("request")}
        yield Played(number, step, result, failure and f"step {number} ({step}): {failure}")


async def _take(driver: Driver, step: Step, folder: Path, names: dict[str, object]) -> Fields:
    if step.at:
        await driver.at(step.at)
        return {}
    sender = await driver.client(step.by)
    if step.show:
        return {"rows": [row async for row in client.rows(sender, step.show, with_names(step.where, names))]}
    if step.do:
        result = (await client.send(sender, step.do, with_names(step.fields, names))).model_dump(mode="json")
    else:
        from rcm_cli.importing import import_file

        result = (await import_file(sender, folder / (step.file or ""))).model_dump(mode="json")
    await driver.settle()
    return result


def _judge(step: Step, expected: Any, result: Fields) -> str | None:
    if step.at or (step.show and expected is None):
        return None
    if step.show:
        asked = {field for row in expected for field in row}
        got = [{k: v for k, v in row.items() if k in asked or not asked} for row in result["rows"]]
        return None if rows_match(expected, result["rows"]) else _mismatch(expected, got)
    expected = {"ok": True} if expected is None else expected
    got_fields = {k: v for k, v in result.items() if k in {*expected, "ok", "reason", "message", "problems"}}
    return None if matches(expected, result) else _mismatch(expected, got_fields)


def _mismatch(expected: object, got: object) -> str:
    return f"\n  expected {to_json(expected).decode()}\n  but got  {to_json(got).decode()[:4_000]}"


@asynccontextmanager
async def market_for(base: Ground, scenario: Scenario) -> AsyncIterator[Driver]:
    # Steps come one at a time, so more connections would only cost their opening.
    async with (
        empty_market(base, clock=scenario.steps[0].at, database_pool=2, set_up=False) as stack,
        Driver(stack.url, stack.operator_token) as driver,
    ):
        yield driver


async def replay_on(base: Ground, scenario: Scenario, folder: Path) -> list[Played]:
    async with market_for(base, scenario) as driver:
        return [played async for played in play(driver, scenario, folder)]


async def replay(paths: Sequence[Path]) -> AsyncGenerator[tuple[Path, Scenario, list[Played]]]:
    scenarios = [read_scenario(path) for path in paths]
    async with throwaway_ground() as base:
        for path, scenario in zip(paths, scenarios, strict=True):
            yield path, scenario, await replay_on(base, scenario, path.parent)
