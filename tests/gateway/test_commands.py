import asyncio
import json

import pytest

from rcm_contracts.gateway import MAX_BATCH, MAX_BODY_BYTES
from tests.support.waiting import eventually

SUBMIT = "/v1/commands/submit_allocation"


async def test_each_kind_of_answer_has_its_status(market, offer):
    gen, retail = await market.client("GEN"), await market.client("RETAIL")
    responses = [
        await gen.post(SUBMIT, json=offer),
        await gen.post(SUBMIT, json=offer | {"credits": 100}),
        await retail.post(SUBMIT, json=offer),
        await gen.post("/v1/commands/withdraw_allocation", json={"allocation": "A0"}),
        await gen.post("/v1/commands/no_such_thing", json={}),
    ]
    assert [(response.status_code, response.json()["reason"]) for response in responses] == [
        (200, None),
        (409, "insufficient_credits"),
        (403, "forbidden"),
        (404, "not_found"),
        (404, "not_found"),
    ]


async def test_malformed_command_gets_422_naming_the_field_and_is_not_journalled(market, offer):
    gen = await market.client("GEN")
    bodies = {
        json.dumps(offer | {"credits": "1.0005"}): "credits: must have at most 3 decimals",
        json.dumps(offer).replace(
            ": 1}", ": 1.0000000000000000001}"
        ): "credits: must have at most 3 decimals",
        json.dumps(offer | {"credits": True}): "credits:",
        json.dumps(offer | {"provider": "RETAIL"}): "provider: is not a known field",
        json.dumps(offer | {"recipient": "A\0"}): "recipient:",
        json.dumps(offer | {"recipient": "\ud800"}): "recipient:",
        json.dumps(offer | {"\ud800": 1}): ":",
        json.dumps({"facility": "GT1"}): "period: is required",
        "{": "body: is not JSON",
        "[]": "body:",
        "[" * 50_000: "nested too deeply",
    }
    for body, message in bodies.items():
        response = await gen.post(SUBMIT, content=body)
        assert (response.status_code, response.json()["reason"]) == (422, "invalid"), body[:80]
        assert message in response.json()["message"]
    assert await market.show("requests", by="GEN") == []


async def test_same_key_gives_the_first_answer_even_when_sent_at_once(market, offer):
    gen, key = await market.client("GEN"), {"Idempotency-Key": "once"}
    together = await asyncio.gather(*(gen.post(SUBMIT, json=offer, headers=key) for _ in range(10)))
    respelled = await gen.post(SUBMIT, json=offer | {"credits": "1.0"}, headers=key)
    assert {response.text for response in together} == {respelled.text}
    assert (await gen.post(SUBMIT, json=offer | {"credits": 2}, headers=key)).status_code == 422
    assert (await (await market.client("RETAIL")).post(SUBMIT, json=offer, headers=key)).status_code == 403
    assert len(await market.show("allocations")) == 1


async def test_burst_is_decided_in_order_of_receipt(market, offer):
    gen = await market.client("GEN")
    responses = await asyncio.gather(*(gen.post(SUBMIT, json=offer | {"credits": 3}) for _ in range(50)))
    await market.settle()
    numbers = sorted(response.json()["request"] for response in responses)
    answers = [(await gen.get(f"/v1/requests/{number}")).json()["ok"] for number in numbers]
    assert answers == [True] * 33 + [False] * 17


async def test_answered_command_is_already_in_the_views(market, offer):
    gen, retail = await market.client("GEN"), await market.client("RETAIL")
    for count in range(1, 11):
        allocation = (await gen.post(SUBMIT, json=offer)).json()["id"]
        await retail.post("/v1/commands/accept_allocation", json={"allocation": allocation})
        (margin,) = (await gen.get("/v1/margins")).json()["rows"]
        assert margin["outstanding_amount"] == f"{8800 * count}.00"


@pytest.fixture
def impatient(stack):
    async def restart_gateway():
        await stack.stop("gateway")
        stack.settings = stack.settings.model_copy(update={"answer_seconds": 0.2})
        await stack.start("gateway")

    return restart_gateway


async def test_command_for_a_stopped_service_is_stored_and_judged_at_its_time_of_receipt(
    market, stack, offer, impatient
):
    gen = await market.client("GEN")
    await market.at("2022-05-20T16:59:59")
    await stack.stop("allocations")
    await impatient()
    stored = await gen.post(SUBMIT, json=offer)
    assert (stored.status_code, stored.json()["ok"]) == (202, None)
    # Neither the window's close nor a later fall in credits may overtake it.
    assert (await market.operator.post("/v1/clock", json={"at": "2022-05-20T17:00"})).status_code == 202
    await market.operator.post(
        "/v1/commands/change_credits", json={"facility": "GT1", "effective": "2022-04-01", "credits": 0}
    )
    await eventually(lambda: market.show("credits", facility="GT1", period="2022-04", tradeable=0))
    await stack.start("allocations")
    await market.settle()
    assert (await gen.get(stored.headers["Location"])).json()["ok"] is True
    assert (await (await market.client("RETAIL")).get(stored.headers["Location"])).status_code == 404
    assert [row["status"] for row in await market.show("allocations")] == ["lapsed"]


async def test_batch_answers_each_command_in_its_place(market, offer):
    items = [
        {"command": "submit_allocation", "fields": offer | {"credits": credits}}
        for credits in (60, "x", 60, 40)
    ]
    response = await (await market.client("GEN")).post("/v1/batch", json={"commands": items})
    assert [answer["reason"] for answer in response.json()["answers"]] == [
        None,
        "invalid",
        "insufficient_credits",
        None,
    ]


async def test_limits_on_body_and_list_length(market, offer):
    gen = await market.client("GEN")

    async def chunks():
        for _ in range(3):
            yield b" " * (MAX_BODY_BYTES // 2)

    assert (await gen.post(SUBMIT, content=b" " * (MAX_BODY_BYTES + 1))).status_code == 413
    assert (await gen.post(SUBMIT, content=chunks())).status_code == 413
    items = [{"command": "submit_allocation", "fields": offer}] * (MAX_BATCH + 1)
    response = await gen.post("/v1/batch", json={"commands": items})
    assert response.status_code == 422
    assert "commands: must have at most 1000 items" in response.json()["message"]


async def test_sandbox_clock_never_runs_backwards(market):
    response = await market.operator.post("/v1/clock", json={"at": "2022-04-21T08:59"})
    assert (response.status_code, response.json()["reason"]) == (409, "clock_backwards")


async def test_refusal_just_after_a_close_gives_the_seconds(market, offer):
    await market.at("2022-05-20T17:00:02")
    answer = await market.do("submit_allocation", by="GEN", **offer)
    assert answer.reason == "window_closed"
    assert answer.message.endswith(
        "until 17:00:00 on 20 May 2022, and this request was received at 17:00:02 on 20 May 2022."
    )
