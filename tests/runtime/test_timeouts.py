"""A transaction that keeps timing out is shrunk and reported, and holds up no other lane."""

from contextlib import asynccontextmanager
from itertools import count

import pytest
from aiokafka import TopicPartition

from rcm_contracts.topics import TESTING
from rcm_runtime import broker, delivery, replica
from rcm_runtime.batch_size import BatchSize
from rcm_runtime.deferrals import Deferrals
from rcm_runtime.metrics import exposition
from rcm_runtime.routing import lane_of
from tests.operations.markets import connected, samples
from tests.runtime.rig import Note
from tests.support.records import put
from tests.support.waiting import eventually

# As PostgreSQL's statement_timeout would, whenever a transaction writes too many notes or a slow one.
TIME_OUT = """
    CREATE TABLE allowance AS SELECT 1000 AS notes, '' AS slow;
    CREATE FUNCTION time_out() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF (SELECT count(*) FROM notes WHERE xmin = pg_current_xact_id()::xid)
           >= (SELECT notes FROM allowance) OR NEW.text = (SELECT slow FROM allowance)
        THEN RAISE query_canceled; END IF;
        RETURN NEW;
    END $$;
    CREATE TRIGGER time_out BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION time_out()
"""


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(delivery, "PATIENCE_SECONDS", 0.3)
    monkeypatch.setattr(replica, "RECEIPT_SECONDS", 1)


def facility_in(lane):
    return next(name for n in count() if lane_of(TESTING, name := f"F{n}") == lane)


async def stream(rig, *texts):
    """All on one partition. A text's first character is its lane."""
    notes = [Note(text=text, facility=facility_in(int(text[0]))) for text in texts]
    return await put(rig.producer, rig.feed, 0, *((note.encode(), []) for note in notes))


async def committed_offset(rig):
    async with broker.admin(rig.settings) as admin:
        place = TopicPartition(rig.feed, 0)
        group = f"{rig.settings.topic_prefix}.testing"
        found = await admin.list_consumer_group_offsets(group, partitions=[place])
        return found[place].offset


async def test_messages_timers_and_a_queue_all_get_through_one_at_a_time(rig):
    await rig.db.execute(TIME_OUT)
    timers = {f"timer {minute}": minute for minute in (1, 2, 3)}
    await rig.post(
        rig.letter(Note(text="holds", hold=True, timers=timers)),
        *(rig.letter(Note(text=f"queued {n}"), minutes=5) for n in range(3)),
    )
    await eventually(lambda: rig.db.fetchval("SELECT count(*) = 3 FROM waiting"))
    await rig.db.execute("UPDATE allowance SET notes = 1")

    await rig.post(rig.letter(Note(text="releases", hold=False), source="prudential/0"))

    assert await rig.notes(until="queued 2") == [
        "holds",
        "releases",
        *timers,
        "queued 0",
        "queued 1",
        "queued 2",
    ]
    assert await rig.db.fetchval("SELECT count(*) FROM dead_letters") == 0


@pytest.mark.parametrize("restarted", [False, True])
async def test_other_lanes_go_on_and_no_reading_is_lost(rig, restarted):
    await rig.db.execute(f"{TIME_OUT}; UPDATE allowance SET slow = '1 slow'")
    await stream(rig, "2 early")
    await rig.notes(until="2 early")
    first = await stream(rig, "1 before", "1 slow", "1 behind", "2 beside")
    await rig.notes(until="1 before")
    await eventually(lambda: "cut to 1 at a time" in rig.replicas[0].stalled_lanes.get("testing/1", ""))

    await stream(rig, "1 passed over", "2 later")
    await rig.post(rig.letter(Note(text="0 command")))
    await rig.notes(until="2 later")
    assert "1 behind" not in await rig.notes(until="0 command")
    gauges = samples((await exposition(rig.replicas)).decode())
    assert gauges["rcm_stalled_lanes", "testing"] == 1
    assert gauges["rcm_transaction_timeouts", "testing"] >= 1
    assert gauges["rcm_consumer_lag", "testing"] >= 6

    if restarted:
        await rig.stop()
        assert await committed_offset(rig) <= first
        await rig.start()
    await rig.db.execute("UPDATE allowance SET slow = ''")
    await stream(rig, "1 last")

    written = await rig.notes(until="1 last")
    assert [text for text in written if text[0] == "1"] == [
        "1 before", "1 slow", "1 behind", "1 passed over", "1 last"
    ]  # fmt: skip
    assert [text for text in written if text[0] == "2"] == ["2 early", "2 beside", "2 later"]
    assert rig.replicas[0].stalled_lanes == {}


@asynccontextmanager
async def lanes_locked(stack, schema):
    async with connected(stack.settings.database_url.get_secret_value()) as db, db.transaction():
        await db.execute(f"SELECT FROM {schema}.lanes FOR UPDATE")
        yield


async def test_status_names_a_lane_that_cannot_even_take_its_lock(stack, market):
    async def status():
        return (await market.operator.get("/v1/status")).json()

    async def blocked():
        return (await status()).get("blocked")

    await stack.stop("registry")
    stack.settings = stack.settings.model_copy(update={"statement_seconds": 1})
    await stack.start("registry")
    async with lanes_locked(stack, "registry"):
        fields = {"participant": "GENCO", "name": "Genco"}
        await market.operator.post("/v1/commands/register_participant", json=fields)
        assert "timed out" in (await eventually(blocked))["registry/0"]
        assert not stack.replicas["registry"].ready

    assert await eventually(lambda: market.show("participants"))
    assert (await market.operator.get("/v1/status", params={"wait": 30})).json()["settled"]


@pytest.fixture
def overrides():
    return {"answer_seconds": 0, "settle_seconds": 0}


def test_size_falls_to_one_and_grows_only_while_that_is_safe():
    size, sizes = BatchSize(), []
    for minute in range(5):
        size.timed_out(min(size.most, 4_000), began=60 * minute, ended=60 * minute + 60)
        sizes.append(size.most)
    assert sizes == [500, 62, 7, 1, 1]
    size.committed(1, began=300, ended=301)
    assert size.most == 2
    size.committed(1, began=301, ended=302)  # not full, so it proves nothing
    size.committed(2, began=302, ended=342)  # twice this would time out
    assert size.most == 2
    size.committed(2, began=1_000, ended=1_040)
    assert size.most == 4


def test_going_back_for_one_lane_skips_nothing_of_another():
    place, deferrals = TopicPartition("readings", 0), Deferrals()
    deferrals.defer(1, {place: 100})
    deferrals.defer(2, {place: 200})
    deferrals.defer(1, {place: 250})
    assert deferrals.committable({place: 300}) == {place: 100}
    assert deferrals.to_read_again({place: 300}) == {}
    deferrals.free(1)
    assert deferrals.to_read_again({place: 300}) == {place: 100}
    deferrals.resume()
    deferrals.free(2)
    assert deferrals.to_read_again({place: 150}) == deferrals.committable({place: 150}) == {place: 150}
