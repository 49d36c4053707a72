"""A market that commit c8c14a9 stored, with work in flight, opens with today's code and carries on."""

from collections import Counter

import asyncpg
import httpx
import pytest

from rcm_cli.driver import Driver
from rcm_cli.embedded.postgres import postgres
from rcm_contracts.topics import SERVICES
from tests.gateway.aemo_client import Client
from tests.support.command import rcm_up
from tests.upgrade.corrections import OF_FORMAT_1
from tests.upgrade.differences import assert_only_corrected
from tests.upgrade.fixture import ask, fields, load


async def test_fixture_has_a_held_lane_timers_and_unsent_messages(ground, released_database):
    db = await asyncpg.connect(ground.postgres.url(released_database))

    async def types(table):
        query = f"SELECT convert_from(envelope, 'UTF8')::json ->> 'type' FROM {table}"
        return {name.removesuffix(".v1") for (name,) in await db.fetch(query)}

    assert await db.fetchval(
        "SELECT count(*) FROM allocations.lanes WHERE state::jsonb @> '{\"held\": true}'"
    )
    assert await types("allocations.waiting") == {"submit_allocation", "standing_changed"}
    assert await types("gateway.outbox") >= {"standing_changed", "outage_recorded"}
    assert await types("registry.outbox") >= {"standing_changed", "outage_recorded", "report"}
    assert await types("allocations.outbox") >= {"check_margin", "excess_found", "report"}
    assert await types("testing.outbox") >= {"set_limits", "dispatch_recorded", "load_readings", "report"}
    assert await types("notifications.outbox") == {"report"}
    for service in ("allocations", "refunds", "testing"):
        assert await db.fetchval(f"SELECT count(*) FROM {service}.timers")
    await db.close()


async def test_every_row_is_as_before_but_for_the_corrections(market, stack, recorded):
    today = await ask(market.url, recorded.tokens, recorded.shown)
    assert_only_corrected(recorded.shown, today, OF_FORMAT_1)

    # The upgrade happens once.
    await stack.close()
    for service in SERVICES:
        await stack.start(service)
    await stack.ready()
    await market.settle()
    assert await ask(market.url, recorded.tokens, recorded.shown) == today


async def test_held_lane_finishes_timers_fire_and_new_commands_work(market, recorded):
    names = recorded.names
    answers = [
        (await market.show("requests", request=names[f"{name}.request"]))[0]["answer"]
        for name in ("held", "fits", "too_many")
    ]
    assert [answer["ok"] for answer in answers] == [True, True, False]
    assert answers[2]["reason"] == "insufficient_credits"
    assert (await market.do("accept_allocation", by="TUART", allocation=answers[1]["id"])).ok

    await market.at("2023-11-01T09:00")
    # September's open excess: 100 + 50 allocated, and 135 tradeable.
    september = {"facility": "JARRAH_CCG1", "period": "2023-09"}
    assert await fields(market, "allocations", "credits", **september) == [("45.000",), ("90.000",)]
    assert await fields(market, "allocations", "status", id=names["unanswered"]) == [("lapsed",)]
    assert await fields(market, "allocations", "recipient", "status", period="2023-10-27") == [
        ("TUART", "approved"),
        ("WANDOO", "approved"),
    ]
    async with httpx.AsyncClient(base_url=market.url, trust_env=False, timeout=120) as http:
        listed = await Client(http, "operator", recorded.tokens["operator"]).data("GET", "peak/submitted")
    daily = await market.show("allocations", **{"period.from": "2023-10-01"})
    assert len({each["id"] for each in listed["allocations"]}) == len(daily)
    assert await fields(market, "tests", "status", id=names["coming"]) == [("passed",)]
    assert await fields(market, "refund_statements", "participant", "total", "edition", month="2023-10") == [
        ("BANKSIA", "1512.00", 1),
        ("KARRI", "2540.32", 1),
    ]

    assert (await market.do("decide_review", test=names["verification"], decision="no_error", reason="No")).ok
    assert (await market.do("change_credits", facility="KARRI_GT1", effective="2023-11-02", credits=70)).ok
    assert await fields(market, "credits", "held", facility="KARRI_GT1", period="2023-11-02") == [("70.000",)]

    notices = Counter(await fields(market, "notices", "recipient", "kind", "subject", "text"))
    assert [notice for notice, count in notices.items() if count > 1] == []


@pytest.mark.integration
async def test_rcm_up_upgrades_its_own_folder(tmp_path, recorded):
    data = tmp_path / ".rcm"
    data.mkdir()
    async with postgres(data, tmp_path, durable=False) as database:
        await load(database.url())
    with rcm_up(tmp_path) as (_, running):
        async with Driver(running["url"], running["operator_token"]) as market:
            assert await fields(market, "allocations", "status", id=recorded.names["offer"]) == [
                ("accepted",)
            ]
            assert (await market.do("set_price", capacity_year=2024, monthly_price=13_000)).ok
            assert await market.show("dead_letters") == []
