"""rcm demo: one story, through every service."""

from collections.abc import Sequence
from pathlib import Path

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market, throwaway_ground
from rcm_cli.errors import Trouble
from rcm_cli.narration import print_answer, print_explanation, say
from rcm_cli.replay import Played, play
from rcm_cli.scenario import Scenario, read_scenario
from rcm_contracts.calendar import in_words
from rcm_contracts.gateway import Answer
from rcm_contracts.notifications import Notice
from rcm_contracts.outcomes import Working

STORIES = Path(__file__).with_name("stories")
# The first ends while allocations are monthly, and the second in Capacity Year 2026.
TO_2023 = ("story.yaml", "sequel.yaml")
TO_TODAY = (*TO_2023, "today.yaml")


def story() -> Scenario:
    return read_scenario(STORIES / "story.yaml")


async def tell_story() -> bool:
    scenario = story()
    say(scenario.title, bold=True)
    say("Starting PostgreSQL, a Kafka broker and the seven services, each as its own process…", dim=True)
    async with (
        throwaway_ground() as base,
        empty_market(base, processes=True, clock=scenario.steps[0].at) as stack,
        Driver(stack.url, stack.operator_token) as driver,
    ):
        told: set[str] = set()
        async for played in play(driver, scenario, STORIES):
            if played.failure:
                raise Trouble(played.failure)
            _narrate(played)
            if not played.step.say:
                continue
            notices = [Notice.model_validate(row) for row in await driver.show("notices")]
            for notice in sorted(notices, key=lambda notice: notice.issued_at):
                if notice.id not in told:
                    told.add(notice.id)
                    say(f"Notice to {notice.recipient}: {notice.title} ({notice.step})", 2, colour="cyan")
    print()
    say("That was a throwaway market. To look around one in a browser, run: rcm up --demo", bold=True)
    return True


def _narrate(played: Played) -> None:
    """Steps with nothing to say only set the scene."""
    step = played.step
    if step.at:
        print()
        say(in_words(step.at), bold=True)
    if not step.say:
        return
    if not step.at:
        print()
    say(step.say)
    if step.do:
        print_answer(Answer.model_validate(played.result), 2)
    asked = dict.fromkeys(name for row in step.expect or () for name in row if step.show)
    for row in played.result.get("rows", ()):
        say(", ".join(f"{name.replace('_', ' ')} {row[name]}" for name in asked), 2, colour="green")
        print_explanation(tuple(map(Working.model_validate, row.get("explanation", ()))), 4)


async def populate(driver: Driver, chapters: Sequence[str] = TO_2023) -> dict[str, str]:
    """Play some chapters as one story into a market that is still empty. Gives tokens to sign in with."""
    if not await driver.show("participants"):
        steps = [step for name in chapters for step in read_scenario(STORIES / name).steps]
        async for played in play(driver, Scenario(title="The demonstration", steps=steps), STORIES):
            if played.failure:
                raise Trouble(played.failure)
    return {
        row["participant"]: await driver.token(row["participant"])
        for row in await driver.show("participants")
    }
