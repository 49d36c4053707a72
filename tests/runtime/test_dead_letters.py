"""Dead letters, as the operator meets them."""

import pytest

from rcm_cli import client
from rcm_contracts.topics import READINGS
from tests.support.records import producer_for, put
from tests.support.waiting import eventually

POSITION = {"participant": "GENCO", "outstanding_amount": 0, "through": "2005-01-02"}


@pytest.fixture
def overrides():
    return {"answer_seconds": 0.5}


async def test_a_bad_reading_is_listed_corrected_and_sent_again(market, stack):
    broken = '{"facility": "GT1", "start": "2005-01-01T08:10", "mwh": [7]}'
    async with producer_for(stack.settings.kafka) as producer:
        # Whichever lane GT1 is in, one of these is buried in another.
        for partition in (0, 1):
            await put(producer, READINGS.name(stack.settings.topic_prefix), partition, (broken.encode(), []))

    async def both():
        letters = await market.show("dead_letters")
        return len(letters) == 2 and letters

    for letter, minutes in zip(await eventually(both), ("00", "30"), strict=True):
        assert (letter["body"], letter["cause"][:6]) == (broken, "start:")
        again = {"dead_letter": letter["id"]}
        assert (await market.do("resend_dead_letter", **again)).reason == "still_failing"
        again["body"] = broken.replace("08:10", f"08:{minutes}")
        assert (await market.do("resend_dead_letter", **again)).ok
        assert (await market.do("resend_dead_letter", **again)).reason == "wrong_status"
    assert [row["intervals"] for row in await market.show("metering")] == [2]
    assert [row["status"] for row in await market.show("dead_letters")] == ["resent", "resent"]


async def test_a_command_that_failed_is_answered_when_it_is_sent_again_or_discarded(market, stack):
    await market.do("register_participant", participant="GENCO", name="Genco")
    database = stack.replicas["prudential"].pool
    await database.execute("ALTER TABLE runs ADD CONSTRAINT broken CHECK (false)")
    numbers = []
    for limit in (1, 2):
        fields = POSITION | {"trading_limit": limit}
        response = await client.post(market.operator, "/v1/commands/record_position", fields)
        assert response.status_code == 202
        numbers.append(response.json()["request"])
    await market.settle()
    kept, dropped = (letter["id"] for letter in await market.show("dead_letters"))
    await database.execute("ALTER TABLE runs DROP CONSTRAINT broken")

    assert (await market.do("resend_dead_letter", dead_letter=kept)).ok
    assert (await market.do("discard_dead_letter", dead_letter=dropped)).ok
    assert (await market.do("resend_dead_letter", dead_letter=dropped)).reason == "wrong_status"

    answers = [(await market.operator.get(f"/v1/requests/{number}")).json() for number in numbers]
    assert [(answer["ok"], answer["reason"]) for answer in answers] == [(True, None), (False, "discarded")]
    assert [row["trading_limit"] for row in await market.show("margins")] == ["1.00"]
