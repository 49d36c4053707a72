"""What a batch is charged, and what each of its commands meets."""

import pytest

from rcm_contracts.base import Role
from rcm_contracts.outcomes import Sender
from rcm_contracts.registry import RegisterParticipant
from rcm_contracts.testing_commands import ScheduleTest, WaiveDuty
from rcm_gateway import intake
from rcm_gateway.journal import Order
from rcm_gateway.stages import in_stages

YEAR = {
    "facility": "NOT_OURS",
    "recipient": "RETAIL",
    "credits": 1,
    "first_day": "2023-10-01",
    "last_day": "2024-09-30",
}
POSITION = {"trading_limit": 1_000, "outstanding_amount": 0, "through": "2022-04-20"}


@pytest.fixture
def overrides():
    return {"days_a_second": 1}


async def send(client, *commands):
    items = [{"command": name, "fields": fields, "key": f"k{n}"} for n, (name, fields) in enumerate(commands)]
    return await client.post("/v1/batch", json={"commands": items})


async def test_batch_of_too_many_days_is_refused_at_once_and_costs_nothing(market):
    gen = await market.client("GEN")
    response = await send(gen, *[("preview_allocation_range", YEAR)] * 328)
    assert response.status_code == 413
    assert "at most 120,000 Trading Days in all, and these cover 120,048" in response.json()["message"]
    assert await market.show("requests", by="GEN") == []
    assert (await send(gen, *[("preview_allocation_range", YEAR)] * 327)).status_code == 200

    # Only 318 days are left, whether they come in a batch or alone.
    alone = await gen.post("/v1/commands/submit_allocation_range", json=YEAR)
    assert alone.status_code == 429
    assert 0 < int(alone.headers["Retry-After"]) <= 48
    assert alone.json()["message"] == "The limit is 1 Trading Days a second, after a burst of 120,000."
    assert len(await market.show("requests", by="GEN")) == 327
    assert (await send(await market.client("RETAIL"), ("preview_allocation_range", YEAR))).status_code == 200


async def test_each_command_meets_the_register_as_the_earlier_ones_left_it(market):
    commands = [
        ("register_participant", {"participant": "NEW", "name": "New"}),
        ("record_position", {"participant": "NEW", **POSITION}),
        ("record_stem_shortfall", {"participant": "NEW", "start": "2022-04-20T10:00", "mw": [1]}),
        (
            "register_facility",
            {"facility": "GT2", "participant": "NEW", "kind": "scheduled_generator", "fuels": ["gas"]},
        ),
        ("assign_credits", {"facility": "GT2", "capacity_year": 2021, "credits": 10}),
        ("record_readings", {"facility": "GT2", "start": "2022-04-20T10:00", "mwh": [1]}),
        ("schedule_test", {"facility": "GT2", "start": "2022-05-10T10:00", "intervals": 2}),
    ]
    answers = (await send(market.operator, *commands)).json()["answers"]
    assert [answer["reason"] for answer in answers] == [None] * len(commands)
    assert [answer["ok"] for answer in answers] == [True] * len(commands)
    numbers = [answer["request"] for answer in answers]
    assert numbers == sorted(numbers)


async def test_command_behind_an_undecided_registration_is_not_stored_and_can_be_sent_again(
    market, stack, monkeypatch
):
    monkeypatch.setattr(intake, "STAGE_SECONDS", 0.1)
    commands = [
        ("register_participant", {"participant": "NEW", "name": "New"}),
        ("record_position", {"participant": "NEW", **POSITION}),
    ]
    await stack.stop("registry")
    await stack.stop("gateway")
    stack.settings = stack.settings.model_copy(update={"answer_seconds": 0.1})
    await stack.start("gateway")
    first, second = (await send(market.operator, *commands)).json()["answers"]
    assert (first["ok"], second["ok"], second["reason"], second["request"]) == (
        None,
        False,
        "unavailable",
        None,
    )
    assert f"may depend on request {first['request']}" in second["message"]
    await stack.start("registry")
    await market.settle()
    first, second = (await send(market.operator, *commands)).json()["answers"]
    assert (first["repeated"], second["repeated"]) == (True, False)
    await market.settle()
    assert await market.show("margins", participant="NEW")


def test_only_the_operators_batch_is_divided_and_only_where_a_command_may_depend_on_another():
    register = Order(RegisterParticipant(participant="NEW", name="New"))
    test = Order(ScheduleTest(facility="GT1", start="2022-05-10T10:00", intervals=2))
    waive = Order(WaiveDuty(obligation="any", reason="Not needed"))
    orders = [waive, test, register, register, test, test, waive, waive]
    assert in_stages(Sender(role=Role.OPERATOR), orders) == [orders[:4], [test, test], [waive, waive]]
    assert in_stages(Sender(role=Role.PARTICIPANT, participant="GEN"), orders) == [orders]
