"""A seed's history. A slip is a request to the register that a later step undoes."""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import timedelta

from rcm_cli.scenario import Step
from tests.histories.draws import Draws
from tests.histories.mixes import mix_of
from tests.histories.world import BOUNDARIES, GENERATORS, World, do

# A history leaves out some of its mix, so that the rest are not always hidden behind one another.
SHARE_KEPT = 0.8
CLOCK_MOVES = 9
LONGEST_SLIP = 40


@dataclass(frozen=True)
class History:
    world: World
    steps: list[Step]
    ending: list[Step]


def undo(slip):
    return do("undo", request=f"${slip}.request")


def slip_undone_by(step):
    return step.fields["request"].removeprefix("$").removesuffix(".request") if step.do == "undo" else None


def generate(seed):
    chance, mix = random.Random(seed), mix_of(seed)
    world = World(BOUNDARIES[seed % len(BOUNDARIES)], has_tests_to_come=seed % 2 == 0)
    deck = [
        (command, is_slip)
        for is_slip, counts in ((True, mix.slips), (False, mix.meant))
        for command in Counter(counts).elements()
        if chance.random() < SHARE_KEPT
    ]
    chance.shuffle(deck)
    minutes = sorted(chance.sample(range(0, 11 * 24 * 60, 10), CLOCK_MOVES))
    times = [world.moment(-5, 0) + timedelta(minutes=each) for each in minutes]
    moves = dict(zip(sorted(chance.sample(range(len(deck)), CLOCK_MOVES)), times, strict=True))

    draws = Draws(chance, world, mix.facilities)
    steps, kept_back, undos = world.opening(), [], defaultdict(list)
    for place, (command, is_slip) in enumerate(deck):
        if place in moves:
            steps.append(Step(at=moves[place]))
        drawn = getattr(draws, command)()
        if is_slip:
            name = f"slip{place}"
            steps.append(drawn.model_copy(update={"name": name}))
            undos[min(place + chance.randrange(LONGEST_SLIP), len(deck) - 1)].append(undo(name))
        elif _is_kept_back(drawn, world, steps):
            kept_back.append(drawn)
        else:
            steps += draws.with_follow_up(drawn, name=f"step{place}")
        steps += undos[place]
    return History(world, steps, list(world.ending(kept_back)))


def _is_kept_back(step, world, earlier):
    """Whether a step waits for the last undo, because what it did on a slip's data would rightly stand."""
    if world.has_tests_to_come:
        return step.do in ("record_readings", "erase_readings")
    if step.do != "erase_readings" or "meter" in step.fields or step.fields["facility"] in GENERATORS:
        return False
    # An erasure that names no meter erases those that the facility has at that moment.
    return any(each.name and "meters" in each.fields for each in earlier)
