import asyncio

import pytest
from aiokafka import TopicPartition

from rcm_contracts.delivery import ResendDeadLetter, Tick
from rcm_runtime import consumer, mends
from rcm_runtime.migrate import NewerData
from tests.runtime.rig import Note
from tests.support.records import NotUtf8, producer_for, put, read_back
from tests.support.waiting import eventually


def fed(text, headers=()):
    return Note(text=text).encode(), list(headers)


async def test_a_redelivery_has_no_second_effect_even_after_a_restart(rig):
    one, two, three, four = (rig.letter(Note(text=text)) for text in "1234")
    await rig.post(three, one, one, two, three)
    await put(rig.producer, rig.feed, 0, fed("fed"))
    await rig.notes(until="3")
    await rig.notes(until="fed")

    await rig.stop()
    await rig.start()
    reader = rig.replicas[0].consumer
    await eventually(lambda: reader.assignment)
    # As if no offset had ever been committed.
    for partition in reader.assignment:
        reader._client.seek(partition, 0)
    await put(rig.producer, rig.feed, 0, fed("fed later"))
    await rig.post(two, four)

    await rig.notes(until="fed later")
    assert sorted(await rig.notes(until="4")) == ["1", "2", "3", "4", "fed", "fed later"]


async def test_bad_records_are_kept_with_their_cause_and_block_nothing(rig):
    huge = b" " * 3 * 2**20
    await put(rig.producer, rig.feed, 0, fed("before"), (b"{", []), (None, []), fed("bad"), fed("nul \0"))
    await put(rig.producer, rig.feed, 0, (huge, []))
    await put(rig.producer, rig.feed, 0, fed("odd", [(NotUtf8("xx"), None)]), fed("after", [("b", b"\xff")]))
    await rig.post(
        (b"stray", []),
        (b"garbled", [("rcm", b"\xff")]),
        rig.letter(Note(text="from the future"), type="note.v2", source="stranger/0"),
        rig.letter(Note(text="posted")),
    )

    causes = {letter["bytes"]: letter["cause"] for letter in await rig.dead_letters(8)}
    for body, cause in {
        b"{": "not JSON",
        b"": "no value",
        fed("bad")[0]: "picky",
        fed("nul \0")[0]: "0x00",
        huge: "the most is 1,048,576",
        b"stray": "no 'rcm' header",
        b"garbled": "not an envelope",
        Note(text="from the future").encode(): "does not know note.v2",
    }.items():
        assert cause in causes.pop(body)
    assert not causes
    await rig.notes(until="posted")
    assert sorted(await rig.notes(until="after")) == ["after", "before", "odd", "posted"]


async def test_a_failing_handler_or_timer_is_undone_and_blocks_nothing(rig):
    await rig.post(
        rig.letter(Note(text="first", timers={"bad timer": 1, "good timer": 2})),
        rig.letter(Note(text="undone", timers={"never": 1, "\0": 1})),
        rig.letter(Note(text="last"), minutes=5),
    )
    assert await rig.notes(until="last") == ["first", "good timer", "last"]
    origins = sorted(letter["origin"] for letter in await rig.dead_letters(2))
    assert origins == ["gateway/0 message 2", "timer bad timer at 2022-04-01 04:01:00+00:00"]


async def test_a_passing_fault_is_retried_and_makes_no_dead_letter(rig):
    await rig.db.execute("""
        CREATE SEQUENCE tries;
        CREATE FUNCTION flaky() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            CASE nextval('tries')
                WHEN 1 THEN RAISE disk_full;
                WHEN 2 THEN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(1);
                WHEN 3 THEN RAISE deadlock_detected;
                ELSE NULL;
            END CASE;
            RETURN NEW;
        END $$;
        CREATE TRIGGER flaky BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION flaky();
    """)
    await rig.post(rig.letter(Note(text="at last")))
    assert await rig.notes(until="at last") == ["at last"]
    assert await rig.db.fetchval("SELECT last_value FROM tries") == 4
    assert await rig.db.fetchval("SELECT count(*) FROM dead_letters") == 0


async def test_timers_fire_in_order_after_downtime_and_once_with_two_replicas(rig):
    await rig.post(rig.letter(Note(text="set", timers={"third": 30, "first": 10, "second": 20, "later": 99})))
    await rig.notes(until="set")
    await rig.stop()
    in_time = rig.letter(Note(text="received at 12:19"), minutes=19)
    tick, last = rig.letter(Tick(), minutes=30), rig.letter(Note(text="end"), minutes=31)

    await rig.post(in_time, tick, last)
    records = await read_back(rig.settings.kafka, rig.topic, 1)

    # As in a rebalance, when each believes that the lane is its own.
    await rig.start()
    await rig.start()
    await asyncio.gather(*(replica._handle(records) for replica in rig.replicas))

    assert await rig.notes(until="end") == ["set", "first", "received at 12:19", "second", "third", "end"]


async def test_only_an_answer_sent_again_may_jump_a_held_lanes_queue(rig):
    await rig.post(
        rig.letter(Note(text="bad command")),
        rig.letter(Note(text="ask", hold=True)),
        rig.letter(Note(text="queued")),
    )
    await rig.notes(until="ask")
    await rig.post(rig.letter(Note(text="bad answer", hold=False), source="prudential/0"))
    ids = {Note.model_validate_json(each["bytes"]).text: each["id"] for each in await rig.dead_letters(2)}
    await rig.db.execute("ALTER TABLE notes DROP CONSTRAINT picky")

    await rig.post(*(rig.letter(ResendDeadLetter(dead_letter=ids[t])) for t in ("bad command", "bad answer")))

    assert await rig.notes(until="bad command") == ["ask", "bad answer", "queued", "bad command"]


async def test_a_consumer_whose_fetching_has_died_is_replaced(rig, monkeypatch):
    monkeypatch.setattr(consumer, "STALL_SECONDS", 3)
    reader = rig.replicas[0].consumer
    await eventually(lambda: reader.assignment)
    first = reader._client
    await eventually(lambda: mends.is_fetching(first, within=10))
    first._fetcher._fetch_task.cancel()
    await eventually(first._fetcher._fetch_task.done)
    await rig.post(rig.letter(Note(text="read")))
    assert await rig.notes(until="read") == ["read"]


async def test_offsets_are_committed_but_never_during_a_rebalance(rig, monkeypatch):
    reader, commits = rig.replicas[0].consumer, []
    await eventually(lambda: reader.assignment)
    client = reader._client
    commit = client.commit

    def note_and_commit(offsets):
        commits.append(client._subscription.reassignment_in_progress)
        return commit(offsets)

    async def commit_while_joining(*_):
        reader._committed = {}
        await reader._commit()
        return await rejoin(*_)

    rejoin = client._coordinator._do_rejoin_group
    monkeypatch.setattr(client, "commit", note_and_commit)
    monkeypatch.setattr(client._coordinator, "_do_rejoin_group", commit_while_joining)
    await rig.post(rig.letter(Note(text="read")))
    await eventually(lambda: reader._committed.get(TopicPartition(rig.topic, 0)) == 1)
    before = len(commits)
    client._coordinator.request_rejoin()
    await eventually(lambda: len(commits) > before and not mends.is_rebalancing(client))
    assert not any(commits)


@pytest.mark.kafka
async def test_an_aborted_transaction_is_not_read_and_leaves_no_lag(rig, request):
    if request.config.getoption("--broker") != "kafka":
        pytest.skip("needs --broker kafka")
    async with producer_for(rig.settings.kafka, transactional_id=rig.feed) as producer:
        for text, end in (("aborted", producer.abort_transaction), ("kept", producer.commit_transaction)):
            await producer.begin_transaction()
            await producer.send_and_wait(rig.feed, fed(text)[0], partition=0)
            await end()
    assert await rig.notes(until="kept") == ["kept"]
    await eventually(lambda: rig.replicas[0].consumer.lag == 0)


async def test_a_schema_that_a_later_release_has_broken_is_refused(rig):
    await rig.stop()
    await rig.db.execute(
        "INSERT INTO migrations (name, breaking) VALUES ('rcm_testing/9999_later.sql', true)"
    )
    with pytest.raises(NewerData, match="9999_later"):
        await rig.start()
