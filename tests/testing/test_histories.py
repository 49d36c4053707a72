"""Whatever happens to a facility, in whatever order, its credits are cut only for a reason that stands."""

import random
from contextlib import suppress
from datetime import timedelta

import pytest

from rcm_contracts.notifications import Event
from rcm_contracts.outcomes import Refused
from rcm_notifications.rules.notices import notices_for
from rcm_testing.rules import duties
from tests.testing.desk import GENERATOR, PROGRAMME, Desk


def step(desk, chance):
    day = (desk.case.now + timedelta(days=chance.choice([1, 6, 14]))).date()
    energies = [-25, -24, -18, -15] if desk.case.is_programme else [30, 40, 45, 55]
    mwh, celsius = chance.choices(energies, k=2), chance.choices([41, 41, 41, 41, 20, 46], k=2)
    tests = list(desk.case.book.tests.values())
    actions = [
        lambda: desk.run(day, mwh, celsius),
        lambda: desk.run(day, mwh, celsius),
        lambda: desk.verify(day, mwh[0]),
        lambda: desk.dispatch(f"{day}T17:00", intervals=2),
        desk.request_retest,
    ]
    if tests:
        test = chance.choice(tests[-3:])
        actions += [
            lambda: desk.at(f"{day}T09:00").read(test.start, mwh, celsius),
            lambda: desk.read(test.start, mwh, celsius).review(test.id, "redetermine"),
            lambda: desk.review(test.id, "invalid"),
        ]
    with suppress(Refused):
        chance.choice(actions)()


def check(desk):
    book = desk.case.book
    assert sum(test.status == "scheduled" for test in book.capacity_tests) <= 1
    for limit in book.limits:
        test = book.tests[limit.test]
        assert test.stands
        if test.kind == "verification":
            assert (limit.credits == 0) == (test.status == "failed")
            continue
        second = book.tests[test.follows] if test.kind == "retest" else test
        assert (book.tests[second.follows].status, second.status) == ("failed", "failed")
        assert limit.credits <= desk.case.registered.assignments[2023].original
    told = desk.told("set_limits")
    assert book.limits == (told[-1].limits if told else ())
    owed = [duty.id for duty in duties.of_facility(desk.case)]
    assert len(owed) == len(set(owed))


@pytest.mark.parametrize("standing", [GENERATOR, PROGRAMME], ids=["generator", "programme"])
def test_every_limit_rests_on_failures_that_still_stand(standing):
    limited = 0
    for seed in range(25):
        desk, chance = Desk(standing).at("2023-10-02T09:00"), random.Random(seed)
        for _ in range(25):
            step(desk, chance)
            check(desk)
        limited += bool(desk.told("credits_changed"))
        assert all(notices_for(e, desk.case.now, ["P"], "") for e in desk.sent if isinstance(e, Event))
    assert limited >= 5
