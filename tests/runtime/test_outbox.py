"""Letters between real services."""

from rcm_contracts.delivery import Receipt
from rcm_runtime.publisher import Publisher
from tests.support.waiting import eventually


def in_outbox(replica):
    return replica.pool.fetchval("SELECT count(*) FROM outbox")


async def test_lost_sends_are_repaired_and_receipts_empty_the_outbox(market, stack, monkeypatch):
    post, lost = Publisher.post, set()

    def lose_the_first_copy(publisher, letters, *_):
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
