"""Letters between real services."""

from rcm_contracts.delivery import Envelope, Receipt
from rcm_contracts.topics import GATEWAY
from rcm_runtime import outbox
from rcm_runtime.publisher import Publisher
from tests.support.records import read_back
from tests.support.waiting import eventually


def in_outbox(replica):
    return replica.pool.fetchval("SELECT count(*) FROM outbox")


async def test_lost_sends_are_repaired_and_receipts_empty_the_outbox(market, stack, monkeypatch):
    post, lost = Publisher.post, set()

    def lose_the_first_copy(publisher, letters, *_, **__):
        for letter in letters:
            post(publisher, [letter] if letter in lost or "registry" not in letter.destination else [])
            lost.add(letter)

    monkeypatch.setattr(Publisher, "post", lose_the_first_copy)
    assert (await market.do("register_participant", participant="GENCO", name="Genco")).ok
    assert any(letter.destination == "registry/0" for letter in lost)

    async def all_empty():
        return not any([await in_outbox(replica) for replica in stack.replicas.values()])

    await eventually(all_empty)


async def test_a_receipt_for_more_than_was_sent_deletes_nothing(rig):
    replica = rig.replicas[0]
    async with replica.transaction(0):
        pass  # every transaction reports to the gateway

    async def left_after(receipted):
        applied = {"gateway/2": {"testing/0": receipted, "not an address": 1}}
        replica.outbox.note(Receipt(service="gateway", replica="r", applied=applied))
        await replica.outbox.tend(replica.lanes.states)
        return await in_outbox(replica)

    assert await left_after(2) == 1
    assert await left_after(1) == 0


async def report(replica, times):
    """Every transaction reports to the gateway, which is not there to take it."""
    for _ in range(times):
        async with replica.transaction(0):
            pass


async def on_the_broker(rig):
    records = await read_back(rig.settings.kafka, GATEWAY.name(rig.settings.topic_prefix), GATEWAY.lanes)
    return [Envelope.model_validate_json(dict(record.headers)["rcm"]).sequence for record in records]


async def test_a_new_replica_sends_only_what_the_broker_never_had(rig, monkeypatch):
    first = rig.replicas[0]
    await report(first, 5)
    await eventually(lambda: rig.db.fetchval("SELECT sequence = 5 FROM published"))
    monkeypatch.setattr(first.publisher, "post", lambda *_, **__: None)  # as if it died after each commit
    await report(first, 2)

    await rig.start()
    await eventually(lambda: rig.db.fetchval("SELECT sequence = 7 FROM published"))
    assert await on_the_broker(rig) == [1, 2, 3, 4, 5, 6, 7]

    await first.outbox.resend_all(await first.lanes.states(), first.consumer.cluster)
    monkeypatch.undo()
    await first.outbox.resend_all(await first.lanes.states(), "a broker that came back empty")
    assert await on_the_broker(rig) == [1, 2, 3, 4, 5, 6, 7] * 2


async def test_a_stalled_receiver_is_sent_one_page_again_and_the_rest_only_if_that_helps(rig, monkeypatch):
    replica, now = rig.replicas[0], 0
    await report(replica, 6)
    await replica.publisher.flush()
    monkeypatch.setattr(outbox, "PAGE", 2)
    monkeypatch.setattr(outbox, "monotonic", lambda: now)
    # Its own, so that the replica's tending does not interfere.
    tended = outbox.Outbox("testing", replica.pool, replica.publisher)
    for receipted in (0, 0, 0, 2, 2):
        now += 100
        tended.note(Receipt(service="gateway", replica="r", applied={"gateway/2": {"testing/0": receipted}}))
        await tended.tend(replica.lanes.states)
    assert (await on_the_broker(rig))[6:] == [1, 2, 1, 2, 3, 4, 5, 6]
