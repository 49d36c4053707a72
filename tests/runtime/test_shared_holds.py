"""A hold for one sender lets the independent requests of others go on, and nothing else."""

from datetime import timedelta

from rcm_contracts.standing import Market
from rcm_contracts.topics import ALLOCATIONS
from rcm_runtime.work import LaneState, Work
from tests.runtime.rig import NOON, Ask, Note, Reply
from tests.support.waiting import eventually


async def test_only_other_senders_share_a_hold_and_they_overtake_nothing(rig):
    async def goes_on_to(*texts, waiting):
        async def has_queued():
            return await rig.db.fetchval("SELECT count(*) FROM waiting") == waiting

        seen.extend(texts)
        await rig.notes(until=texts[-1])
        await eventually(has_queued)
        assert await rig.notes(until=texts[-1]) == seen

    async def reply_to(sender):
        await rig.post(rig.letter(Reply(to=sender), source="prudential/0"))

    def ask(text, minutes=0):
        return rig.letter(Ask(text=text), by=text.split()[-1], minutes=minutes)

    seen = []
    await rig.post(
        rig.letter(Note(text="set", timers={"timer": 5})),
        ask("first of A"),
        ask("bad, so it holds nothing for Z"),
        ask("first of B"),
        ask("second of A"),
        ask("behind that, C"),
        ask("after the timer, D", minutes=5),
        rig.letter(Note(text="not independent"), minutes=5),
    )
    await goes_on_to("set", "first of A", "first of B", waiting=4)
    await reply_to("A")
    await goes_on_to("reply to A", "second of A", "behind that, C", waiting=2)
    await rig.stop()
    await rig.start()
    for sender in "BAC":
        await reply_to(sender)
    await goes_on_to("reply to B", "reply to A", "reply to C", "timer", "after the timer, D", waiting=1)
    await reply_to("D")
    await goes_on_to("reply to D", "not independent", waiting=0)


def test_a_lane_has_been_held_for_as_long_as_its_oldest_hold():
    def work(minutes):
        return Work(ALLOCATIONS, 0, None, state, Market(), NOON + timedelta(minutes=minutes))

    state = LaneState()
    work(0).hold(sender="A")
    work(1).hold(sender="B")
    assert state.held_since == NOON
    work(2).release(sender="A")
    assert (state.held, state.held_since) == (True, NOON + timedelta(minutes=1))
    work(3).release(sender="B")
    assert not state.held
