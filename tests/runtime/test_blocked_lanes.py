"""A lane waits at what it must not pass, says so, and goes on when it can."""

import pytest

from rcm_cli import client
from rcm_contracts.delivery import Envelope
from rcm_runtime import replica
from rcm_runtime.metrics import exposition
from tests.allocations.running import APRIL, open_april, send
from tests.runtime.rig import TOY, Note
from tests.support.waiting import eventually


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr(replica, "RETRY_SECONDS", 0.2)


@pytest.fixture
def overrides():
    return {"answer_seconds": 0.5}


async def gauge(stack, name):
    text = (await exposition([stack.replicas["allocations"]])).decode()
    return float(next(line for line in text.splitlines() if line.startswith(name)).split()[-1])


async def blocked(rig):
    return await rig.db.fetchval("SELECT state::jsonb #>> '{blocked,gateway/0}' FROM lanes WHERE lane = 0")


@pytest.mark.parametrize("held", [False, True])
async def test_unreadable_message_of_ours_waits_for_a_release_that_can_read_it(rig, monkeypatch, held):
    letters = [
        rig.letter(Note(text="first", hold=held)),
        rig.letter(Note(text="newer"), type="note.v2"),
        rig.letter(Note(text="behind it")),
    ]
    await rig.post(*letters)
    await rig.notes(until="first")
    await rig.post(rig.letter(Note(text="other stream", hold=False), source="prudential/0"))
    assert "does not know note.v2" in await eventually(lambda: blocked(rig))
    assert await rig.notes(until="other stream") == ["first", "other stream"]

    monkeypatch.setitem(rig.replicas[0]._delivery._table, "note.v2", TOY.handlers[0])

    assert await rig.notes(until="behind it") == ["first", "other stream", "newer", "behind it"]
    assert (await blocked(rig), await rig.db.fetchval("SELECT count(*) FROM dead_letters")) == (None, 0)


async def test_command_with_a_field_that_its_service_lacks_is_refused_whole(rig):
    _, headers = rig.letter(Note(text="unused"), type="discard_dead_letter.v1")
    request = {"number": 1, "sender": {"role": "operator"}, "received_at": "2022-04-01T12:00"}
    envelope = Envelope.model_validate(
        Envelope.model_validate_json(headers[0][1]).model_dump() | {"request": request}
    )
    command = b'{"dead_letter": "DL1", "newer": true}', [("rcm", envelope.model_dump_json().encode())]
    await rig.post(command, rig.letter(Note(text="next")))
    await rig.notes(until="next")
    reports = await rig.db.fetchval("SELECT string_agg(convert_from(body, 'UTF8'), '') FROM outbox")
    assert '"reason":"unsupported"' in reports
    assert "newer: is not a known field" in reports


async def test_credits_that_cannot_be_applied_are_not_passed_and_a_check_cannot_be_discarded(market, stack):
    await open_april(market, trading_limit=10**7)
    taken = await market.do("submit_allocation", by="GENCO", credits=30, **APRIL)
    await market.do("accept_allocation", by="RETAIL", allocation=taken.id)

    allocations = stack.replicas["allocations"].pool
    await allocations.execute("ALTER TABLE excesses ADD CONSTRAINT broken CHECK (false)")
    await send(market, "change_credits", facility="GT1", effective="2022-04-01", credits=0)

    async def status_with(field):
        return getattr(await market.status(), field)

    ((lane, cause),) = (await eventually(lambda: status_with("blocked"))).items()
    late = await send(market, "submit_allocation", by="GENCO", credits=60, **APRIL)
    assert (lane.partition("/")[0], late.ok, await gauge(stack, "rcm_blocked_lanes")) == (
        "allocations",
        None,
        1,
    )
    assert "broken" in cause
    await allocations.execute("ALTER TABLE excesses DROP CONSTRAINT broken")
    await market.settle()
    assert (await client.decided(market.operator, late)).reason == "insufficient_credits"
    assert await market.show("dead_letters") == []

    await market.do("change_credits", facility="GT1", effective="2022-04-01", credits=100)
    offer = await market.do("submit_allocation", by="GENCO", credits=10, **APRIL)
    prudential = stack.replicas["prudential"].pool
    await prudential.execute("ALTER TABLE bookings ADD CONSTRAINT broken CHECK (false) NOT VALID")
    acceptance = await send(market, "accept_allocation", by="RETAIL", allocation=offer.id)
    (letter,) = await eventually(lambda: market.show("dead_letters"))
    assert (await eventually(lambda: status_with("held")), await status_with("settled")) == ((lane,), False)
    assert (await gauge(stack, "rcm_held_lanes"), await gauge(stack, "rcm_waiting_messages")) == (1, 0)
    assert await gauge(stack, "rcm_lane_held_seconds") > 0
    assert (
        await client.send(market.operator, "discard_dead_letter", {"dead_letter": letter["id"]})
    ).reason == "in_use"
    await prudential.execute("ALTER TABLE bookings DROP CONSTRAINT broken")
    assert (await market.do("resend_dead_letter", dead_letter=letter["id"])).ok
    assert (await client.decided(market.operator, acceptance)).ok
