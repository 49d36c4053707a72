"""One party's long queue of commands lets other parties through, but past no timer and no other message."""

from dataclasses import replace
from datetime import timedelta

import pytest

from rcm_contracts.base import Command, Message
from rcm_contracts.delivery import DeadLetter, Tick
from rcm_contracts.topics import TESTING
from rcm_runtime.dispatch import COMMANDS_A_SLICE, EFFECTS_A_SLICE
from rcm_runtime.service import On
from tests.runtime.rig import HANDLERS, NOON, TOY, Ask, Note, Reply, write
from tests.support.waiting import eventually

MANY = [f"A{n}" for n in range(6 * COMMANDS_A_SLICE)]


class Say(Command):
    topic = TESTING

    text: str
    about_party: str | None = None
    fills_at: int | None = None
    fills_slice_only: bool = False
    timers: dict[str, int] = {}


class Fill(Message):
    """Has enough effects to end a transaction, or only a slice."""

    topic = TESTING

    slice_only: bool = False


async def fill(work, message):
    if message.slice_only:
        for key in range(EFFECTS_A_SLICE):
            work.hide(DeadLetter, str(key))
        return
    while not work.is_full:
        work.continue_with(Tick())


async def say(work, command):
    if command.fills_at:
        due = NOON + timedelta(minutes=command.fills_at)
        await work.schedule("a filler", due, Fill(slice_only=command.fills_slice_only))
    await write(work, Note(text=command.text, timers=command.timers))


async def party(work, sender, command):
    return getattr(command, "about_party", None) or sender


@pytest.fixture(autouse=True)
def with_parties(monkeypatch):
    # The periodic retry would hide a lane that has stalled.
    monkeypatch.setattr("rcm_runtime.replica.RETRY_SECONDS", 3_600)
    monkeypatch.setattr(
        "tests.runtime.rig.TOY", replace(TOY, handlers=[*HANDLERS, On(Say, say), On(Fill, fill)], party=party)
    )


def said(rig, *texts, minutes=0, **fields):
    return [rig.letter(Say(text=text, **fields), by=text[0], minutes=minutes) for text in texts]


async def queued_then_released(rig, letters, until):
    """They all wait behind a hold at first, so that how the broker divides them makes no difference."""

    async def all_wait():
        return await rig.db.fetchval("SELECT count(*) FROM waiting") == len(queue)

    await rig.post(rig.letter(Note(text="hold", hold=True)))
    queue = letters()
    await rig.post(*queue)
    await eventually(all_wait)
    await rig.post(rig.letter(Note(text="release", hold=False), source="prudential/0"))
    return (await rig.notes(until))[2:]


async def test_parties_take_turns_and_each_keeps_its_order(rig):
    def letters():
        return [*said(rig, *MANY, "B1", "B2", "C1"), *said(rig, "D about A", about_party="A")]

    notes = await queued_then_released(rig, letters, until="D about A")
    assert notes == ["A0", "B1", "C1", "A1", "B2", *MANY[2:], "D about A"]


async def test_command_that_comes_behind_a_long_run_is_handled_before_the_run_ends(rig):
    await rig.post(*said(rig, *MANY, "B1"))
    notes = await rig.notes(until=MANY[-1])
    assert [note for note in notes if note != "B1"] == MANY
    assert notes.index("B1") < len(MANY) - COMMANDS_A_SLICE


async def test_nothing_overtakes_a_message_that_has_no_party(rig):
    def letters():
        return [*said(rig, *MANY, "B1"), rig.letter(Note(text="standing data")), *said(rig, "C1")]

    notes = await queued_then_released(rig, letters, until="C1")
    assert notes == ["A0", "B1", *MANY[1:], "standing data", "C1"]


async def test_nothing_overtakes_a_timer_and_no_timer_overtakes_an_older_command(rig):
    def letters():
        return [
            *said(rig, "A sets one", timers={"at 5": 5}),
            *said(rig, "A waits"),
            *said(rig, "A sets another", timers={"at 2": 2}),
            *said(rig, *MANY, minutes=1),
            *said(rig, "B1", minutes=3),
            *said(rig, "C1", minutes=5),
        ]

    notes = await queued_then_released(rig, letters, until="C1")
    assert notes == ["A sets one", "B1", "A waits", "A sets another", *MANY, "at 2", "at 5", "C1"]


async def test_command_waits_for_timers_that_did_not_fit_in_its_slice(rig):
    def letters():
        return [*said(rig, "A1", fills_at=1, timers={"timer": 1}), *said(rig, "A2", minutes=1)]

    assert await queued_then_released(rig, letters, until="A2") == ["A1", "timer", "A2"]


async def test_lane_goes_on_after_a_timer_has_ended_its_slice(rig):
    def letters():
        return [*said(rig, "A1", fills_at=1, fills_slice_only=True), *said(rig, "A2", minutes=1)]

    assert await queued_then_released(rig, letters, until="A2") == ["A1", "A2"]


async def test_tick_behind_a_queue_keeps_nobody_from_their_turn(rig):
    await rig.post(rig.letter(Note(text="hold", hold=True)))
    await rig.post(*said(rig, *MANY), rig.letter(Tick()), *said(rig, "B1"))
    await eventually(lambda: rig.db.fetchval("SELECT count(*) FROM waiting WHERE party = 'B'"))
    await rig.post(rig.letter(Note(text="release", hold=False), source="prudential/0"))
    assert (await rig.notes(until=MANY[-1]))[2:5] == ["A0", "B1", "A1"]


async def test_party_that_is_held_is_passed_over_and_one_that_needs_the_whole_lane_is_not_starved(rig):
    def letters():
        asks = [rig.letter(Ask(text=text), by=text[0]) for text in ("A1", "A2", "B1")]
        return [*asks, *said(rig, "C1")]

    assert await queued_then_released(rig, letters, until="B1") == ["A1", "B1"]
    await rig.stop()
    await rig.start()
    await rig.post(*(rig.letter(Reply(to=sender), source="prudential/0") for sender in "AB"))
    assert (await rig.notes(until="A2"))[4:] == ["reply to A", "reply to B", "C1", "A2"]
