"""AEMO's eight routes, on one market. Each test has days of its own."""

import asyncio
from datetime import datetime
from decimal import Decimal
from unittest.mock import Mock

import httpx
import pytest
import pytest_asyncio

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market
from rcm_contracts.calendar import AWST
from rcm_gateway.aemo import showing, store
from rcm_gateway.throttle import Throttle, Throttled
from tests.gateway.aemo_client import Client

pytestmark = pytest.mark.asyncio(loop_scope="session")
shared = pytest_asyncio.fixture(scope="module", loop_scope="session")


def terms(credits, to="RETAIL", **more):
    return {
        "entityCode": "GT1",
        "entityType": "Plant",
        "targetParticipantCode": to,
        "peakCapacityCredits": credits,
    } | more


@shared
async def stack(ground):
    async with empty_market(ground, clock=datetime(2026, 9, 29, 18, tzinfo=AWST)) as running:
        yield running


@shared
async def market(stack):
    async with Driver(stack.url, stack.operator_token) as market:
        for code in ("GEN", "RETAIL", "OTHER"):
            await market.do("register_participant", participant=code, name=code)
        await market.do("register_facility", facility="GT1", participant="GEN", kind="scheduled_generator")
        await market.do("assign_credits", facility="GT1", capacity_year=2026, credits=100)
        await market.do(
            "publish_day_windows", first_day="2026-09-30", last_day="2026-10-07", opens_days_before=8
        )
        yield market


@shared
async def clients(market):
    async with httpx.AsyncClient(base_url=market.url, trust_env=False, timeout=120) as http:
        yield [Client(http, code, await market.token(code)) for code in ("GEN", "RETAIL", "OTHER")]


async def listed(client, side, first, last=None):
    days = {"tradingDayFrom": first, "tradingDayTo": last or first}
    return (await client.data("GET", f"peak/{side}", **days))["allocations"]


async def test_day_is_submitted_rejected_listed_withdrawn_and_amended(market, clients):
    gen, retail, other = clients
    day = "2026-10-01"
    first = await gen.data("POST", f"peak/{day}/submit", terms(60.001))
    assert first == terms(Decimal("60.001")) | {
        "id": first["id"],
        "capacityYear": 2026,
        "tradingDay": day,
        "participantCode": "GEN",
        "status": "APPROVED",
    }
    assert 0 < first["id"] < 2**31
    assert (await gen.data("POST", f"peak/{day}/submit", terms(40)))["status"] == "REJECTED"
    await market.do("submit_allocation", by="GEN", facility="GT1", recipient="RETAIL", period=day, credits=20)
    approved = first | {"lastActionResult": "ALLOCATION_APPROVED"}
    assert (await listed(retail, "received", day))[0] == approved
    assert approved in await listed(retail, "received", "0001-01-01", "9999-12-31")
    assert await listed(retail, "submitted", day) == await listed(gen, "received", day) == []

    withdrawal = "PUT", f"peak/{first['id']}/withdraw"
    assert await retail.failure(*withdrawal) == (403, "forbidden")
    for id in (first["id"], first["id"] ^ 1):
        (error,) = (await other.call("PUT", f"peak/{id}/withdraw")).json()["errors"]
        assert (error["code"], error["detail"]) == (404, f"OTHER has no allocation {id}.")
    assert await market.show("requests", by="OTHER") == []
    assert await gen.data(*withdrawal) == {}
    assert await gen.failure(*withdrawal) == (422, "wrong_status")

    await market.do("change_credits", facility="GT1", effective=day, credits=5)
    await market.do("change_credits", facility="GT1", effective="2026-10-02", credits=100)
    await market.at("2026-09-30T17:00")
    shown = ("status", "lastActionResult", "entityType", "peakCapacityCredits")
    assert [tuple(map(each.get, shown)) for each in await listed(gen, "submitted", day)] == [
        ("WITHDRAWN", "ALLOCATION_WITHDRAWN", "Plant", Decimal("60.001")),
        ("REJECTED", "INSUFFICIENT_CREDITS", "Plant", 40),
        ("APPROVED", "AMENDED_PRO_RATA", "Facility", 5),
    ]
    assert [each["peakCapacityCredits"] for each in await listed(retail, "received", day)] == [5]


async def test_windows_and_open_days(clients):
    gen = clients[0]
    assert await gen.data("GET", "window/2026-10-03") == {
        "tradingDay": "2026-10-03",
        "ccaWindowOpen": "2026-09-25T08:00:00+08:00",
        "ccaWindowClose": "2026-10-02T17:00:00+08:00",
    }
    for year, as_at, days in (
        (2026, "2026-09-24T08:00:00", ["2026-10-01", "2026-10-02"]),
        (2025, "2026-09-24T08:00:00", ["2026-09-30"]),
        (2026, "2026-10-05T17:00:00", ["2026-10-07"]),
    ):
        assert await gen.data("GET", f"{year}/openTradingDays", asAt=as_at) == {"openTradingDays": days}
    assert "2026-10-02" in (await gen.data("GET", "2026/openTradingDays"))["openTradingDays"]


async def test_standing_list_is_taken_in_its_order_and_given_back(market, clients):
    gen, retail, _ = clients
    path, day = "peak/2026/standing", "2026-11-02"
    items = [terms(70, order=20), terms(50, "OTHER", order=10, entityType="Unit"), terms(1, order=30)]
    assert await gen.data("POST", path, items) == {}
    (held,) = (await gen.data("GET", path, participantCode="GEN"))["standingSubmissions"]
    in_order = [items[1], items[0], items[2]]
    assert held == {"capacityYear": 2026, "participantCode": "GEN", "standingSubmissionItems": in_order}

    await market.do("publish_day_windows", first_day=day, last_day=day, opens_days_before=60)
    made = await listed(gen, "submitted", day)
    assert [(each["status"], each["entityType"]) for each in made] == [
        ("APPROVED", "Unit"),
        ("REJECTED", "Plant"),
        ("APPROVED", "Plant"),
    ]
    assert await listed(retail, "received", day) == made[2:]
    assert await gen.data("PUT", f"peak/{made[2]['id']}/withdraw") == {}

    ours = {"facility": "GT1", "recipient": "RETAIL", "credits": 3}
    await market.do("set_standing_list", by="GEN", capacity_year=2026, templates=[ours])
    (held,) = (await gen.data("GET", path))["standingSubmissions"]
    assert held["standingSubmissionItems"] == [terms(3, order=1, entityType="Facility")]
    assert await gen.data("POST", path, []) == {}
    assert await gen.data("GET", path) == {"standingSubmissions": []}


async def test_ids_that_would_collide_differ_and_are_the_same_for_every_reader(market, clients, monkeypatch):
    gen, retail, _ = clients
    days = {"first_day": "2026-10-02", "last_day": "2026-10-04"}
    await market.do(
        "submit_allocation_range", by="GEN", facility="GT1", recipient="RETAIL", credits=1, **days
    )
    with monkeypatch.context() as patch:
        patch.setattr(store, "candidate_id", lambda _, attempt: attempt + 1)
        given, got = await asyncio.gather(
            listed(gen, "submitted", *days.values()), listed(retail, "received", *days.values())
        )
    assert len({each["id"] for each in given}) == 3
    assert given == got == await listed(gen, "submitted", *days.values())
    monkeypatch.setattr(showing, "MAX_ALLOCATIONS", 2)
    assert await gen.failure("GET", "peak/submitted") == (413, "too_large")


async def test_every_failure_comes_in_the_envelope(clients, monkeypatch):
    gen, submit = clients[0], "peak/2026-10-05/submit"
    # A float would round this to 1.
    inexact = (
        '{"entityCode": "GT1", "targetParticipantCode": "RETAIL", "peakCapacityCredits": 1.00000000000000001}'
    )
    for expected, *call in (
        ((400, "missing_header"), "GET", "peak/submitted", None, {"x-market": None}),
        ((400, "missing_header"), "GET", "peak/submitted", None, {"x-initiatingParticipantId": None}),
        ((401, "unauthenticated"), "GET", "peak/submitted", None, {"Ocp-Apim-Subscription-Key": None}),
        ((404, "not_found"), "GET", "flexible/submitted"),
        ((404, "not_found"), "GET", "window/2030-01-01"),
        ((405, "invalid"), "DELETE", submit),
        ((413, "too_large"), "POST", submit, " " * (2**20 + 1)),
        ((422, "invalid"), "POST", submit, inexact),
        ((422, "invalid"), "POST", submit, "{"),
        ((422, "invalid"), "POST", "peak/2026-10/submit", terms(1)),
        ((422, "invalid"), "POST", "peak/2026/standing", terms(1, order=1)),
        ((422, "unknown_participant"), "POST", submit, terms(1, "NOBODY")),
        ((422, "window_closed"), "POST", "peak/2026-12-25/submit", terms(1)),
    ):
        assert await gen.failure(*call) == expected, call
    assert await gen.failure("GET", "peak/submitted", tradingDayForm="2026-10-01") == (422, "invalid")

    for error, status in ((Throttled(7, ""), 429), (ConnectionResetError(), 503), (ValueError(), 500)):
        monkeypatch.setattr(Throttle, "admit", Mock(side_effect=error))
        response = await gen.call(
            "GET", "peak/submitted", None, {"X-transactionId": "T1", "Connection": "close"}
        )
        assert (response.status_code, response.json()["transactionId"]) == (status, "T1")
        assert response.headers.get("Retry-After") == {429: "7", 503: "1"}.get(status)


async def test_retry_does_no_harm_and_ids_outlive_the_gateway(stack, market, clients):
    gen, day = clients[0], "2026-10-06"
    submit = "POST", f"peak/{day}/submit", terms(1)
    first = await gen.data(*submit, {"X-transactionId": "T1"})
    await stack.stop("gateway")
    stack.settings = stack.settings.model_copy(update={"answer_seconds": 0.1})
    await stack.start("gateway")
    assert await gen.data(*submit, {"X-transactionId": "T1"}) == first

    await stack.stop("allocations")
    withdrawal = "PUT", f"peak/{first['id']}/withdraw"
    for call in (submit, submit, withdrawal):
        assert await gen.failure(*call) == (503, "unavailable")
    await stack.start("allocations")
    await market.settle()
    late = await gen.data(*submit, {"X-transactionId": "T2"})
    assert await gen.data(*submit, {"X-transactionId": "T2"}) == late
    assert await gen.data(*withdrawal) == {}
    assert [each["id"] for each in await listed(gen, "submitted", day)] == [first["id"], late["id"]]

    # Once the late one has been answered, the same again is a new submission.
    await gen.call(*submit)
    await market.settle()
    assert len(await listed(gen, "submitted", day)) == 3
