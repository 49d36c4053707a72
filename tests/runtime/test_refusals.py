"""A handler may refuse at any point, and nothing that it did before then lasts."""

import json

import pytest

from rcm_contracts.delivery import ResendDeadLetter
from rcm_runtime.lanes import Lanes
from rcm_runtime.sessions import may_write
from tests.runtime.rig import Decline, Note


async def leftovers(rig):
    state = json.loads(await rig.db.fetchval("SELECT state FROM lanes WHERE lane = 0"))
    counts = await rig.db.fetchrow("SELECT (SELECT count(*) FROM timers), (SELECT count(*) FROM standing)")
    _, market = await rig.replicas[0].lanes.peek(0)
    return [*counts, state["held"], state["next_due"], *market.participants]


async def test_refusal_takes_back_its_sql_timers_hold_and_standing_data(rig):
    sent = [Note(text="before"), Decline(text="declined"), Decline(), Note(text="after")]
    await rig.post(*map(rig.letter, sent))

    assert await rig.notes(until="after") == ["before", "after"]
    assert await leftovers(rig) == [0, 0, False, None]
    assert await rig.answered(3) == {2: "wrong_status", 3: "wrong_status"}
    assert await rig.db.fetchval("SELECT count(*) FROM dead_letters") == 0


async def test_dead_letter_that_is_refused_when_sent_again_leaves_nothing(rig):
    await rig.post(rig.letter(Decline(text="bad")))
    (letter,) = await rig.dead_letters(1)
    resend = ResendDeadLetter(dead_letter=letter["id"], body=Decline(text="declined").encode().decode())
    await rig.post(rig.letter(resend), rig.letter(Note(text="after")))

    assert await rig.notes(until="after") == ["after"]
    assert await leftovers(rig) == [0, 0, False, None]
    assert await rig.answered(2) == {1: "wrong_status", 2: None}


async def test_refusal_that_wrote_nothing_lasting_needs_no_second_transaction(rig, monkeypatch):
    begun, transaction = [], Lanes.transaction
    monkeypatch.setattr(Lanes, "transaction", lambda *given: begun.append(1) or transaction(*given))
    for count, refused in enumerate([Decline(), Decline(text="declined", dry_run=True)], 1):
        await rig.post(rig.letter(refused))
        await rig.answered(count)
        assert len(begun) == count
    assert await leftovers(rig) == [0, 0, False, None]


@pytest.mark.parametrize(
    ("statement", "writes"),
    [
        ("\n  SELECT updated_at, deleted FROM notes", False),
        ("with last AS (select 1) select * from last", False),
        ("WITH gone AS (DELETE FROM notes RETURNING n) SELECT n FROM gone", True),
        ("WITH new AS (SELECT 1) insert into notes SELECT * FROM new", True),
        ("WITH new AS (SELECT 1) UPDATE notes SET n = 1", True),
        ("SELECT 1; TRUNCATE notes", True),
        ("CALL tidy()", True),
        ("notes", True),  # what a COPY is given
    ],
)
def test_only_a_plain_query_is_known_not_to_write(statement, writes):
    assert may_write(statement) == writes
