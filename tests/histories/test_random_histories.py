"""A history whose slips are undone, however much later, ends as the same history without them."""

import json
from pathlib import Path

import pytest

from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.registry import RegistryCommand
from tests.histories.comparing import compare
from tests.histories.conftest import USUAL_SEEDS
from tests.histories.generating import generate, slip_undone_by
from tests.histories.leeway import FIELDS_LEFT_OUT, VIEWS_LEFT_OUT
from tests.histories.playing import Fault, new_player, play_with_slips, play_without_slips
from tests.histories.refund_lines import check_refund_lines
from tests.support.seeds import seeds

FAILURES = Path(__file__).parents[2] / ".cache" / "histories"


def save(seed, fault):
    """As YAML, with one step to a line."""
    steps = [step.model_dump(mode="json", by_alias=True, exclude_defaults=True) for step in fault.steps]
    lines = [f"title: The history of seed {seed}", "steps:", *(f"  - {json.dumps(step)}" for step in steps)]
    FAILURES.mkdir(parents=True, exist_ok=True)
    path = FAILURES / f"seed-{seed}.yaml"
    path.write_text("\n".join(lines) + "\n")
    return path


async def test_history_ends_as_it_would_without_its_slips(ground, seed):
    history = generate(seed)
    try:
        async with new_player(ground, history) as slipped, new_player(ground, history) as clean:
            await play_with_slips(slipped, history)
            await play_without_slips(clean, slipped)
            await compare(slipped, clean, history.world)
            await check_refund_lines(slipped)
    except Fault as fault:
        report = f"{fault}\nTo see it again: rcm replay {save(seed, fault)}"
        raise pytest.fail.Exception(report, pytrace=False) from None
    assert slipped.undone


def test_usual_seeds_send_every_register_command_both_meant_and_as_a_slip():
    register = {name for name, kind in COMMANDS.items() if issubclass(kind, RegistryCommand)}
    meant, slips = set(), set()
    for history in map(generate, seeds(USUAL_SEEDS)):
        undone = set(map(slip_undone_by, history.steps))
        for step in history.steps[len(history.world.opening()) :]:
            (slips if step.name and step.name in undone else meant).add(step.do)
    assert register <= meant
    assert register - slips == {"undo"}


def test_generated_commands_fit_their_contracts():
    for history in map(generate, range(40)):
        for step in history.steps:
            if step.do and step.do not in ("undo", "accept_allocation"):
                COMMANDS[step.do].model_validate(step.fields, extra="forbid")


def test_what_is_left_out_of_the_comparison_exists():
    assert VIEWS_LEFT_OUT.keys() <= VIEWS.keys()
    assert all(names <= VIEWS[view].model_fields.keys() for view, names in FIELDS_LEFT_OUT.items())
