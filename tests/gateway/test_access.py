import json
import re
from datetime import date

import httpx
import pytest

from rcm_cli.client import client_for
from rcm_cli.driver import Driver
from rcm_contracts.calendar import capacity_year
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_gateway.throttle import Throttle, Throttled
from tests.gateway.aemo_client import Client
from tests.support.copies import copy_of

# Written out, so that opening a command or a view to more people takes a change here too.
PARTICIPANTS_SEND = {
    *("submit_allocation", "preview_allocation", "withdraw_allocation", "accept_allocation"),
    *("submit_allocation_range", "preview_allocation_range", "withdraw_allocation_range"),
    *("request_reversal", "accept_reversal", "amend_allocations", "set_standing_list"),
    *("notify_activation", "submit_evidence", "request_retest", "request_review"),
    *("submit_curve", "supply_curve_information", "name_temperature_source", "answer_calibration"),
    *("reveal_webhook_secret", "rotate_webhook_secret"),
}
BOTH_SEND = {"name_temperature_source", "request_review"}
METERING_SENDS = {"record_readings", "erase_readings"}
PUBLIC_VIEWS = {"windows", "holidays", "parameters", "prices", "announcements", "test_reports"}
OPERATORS_ROUTES = [
    ("POST", "/v1/tokens"),
    ("DELETE", "/v1/tokens/K1"),
    ("POST", "/v1/clock"),
    ("GET", "/v1/status"),
]


async def test_every_command_and_view_as_each_role_as_a_stranger_and_with_no_token(ground, story_database):
    async with (
        copy_of(ground, story_database) as stack,
        Driver(stack.url, stack.operator_token) as market,
        httpx.AsyncClient(base_url=stack.url) as nobody,
    ):
        participants = [row["participant"] for row in await market.show("participants")]
        await market.do("register_participant", participant="STRANGER", name="A stranger")
        await _with_no_token(market, nobody)
        await _commands_by_role(market)
        await _views_by_role(market, participants)
        await _stranger_can_touch_nothing(market)
        await _aemos_routes_by_role(market, nobody)


async def _with_no_token(market, nobody):
    paths = (await nobody.get("/openapi.json")).json()["paths"]
    routes = [
        (method, re.sub(r"\{\w+\}", "1", path))
        for path in paths
        if path.startswith(("/v1/", "/WEM/"))
        for method in paths[path]
    ]
    assert len(routes) > len(COMMANDS) + len(VIEWS)
    for method, path in routes:
        for headers in ({}, {"Authorization": "Bearer rcm_wrong"}):
            assert (await nobody.request(method, path, headers=headers)).status_code == 401, path


async def _commands_by_role(market):
    allowed = {
        "operator": COMMANDS.keys() - PARTICIPANTS_SEND | BOTH_SEND,
        "STRANGER": PARTICIPANTS_SEND,
        "metering": METERING_SENDS,
    }
    for by, commands in allowed.items():
        client = await market.client(by)
        statuses = {
            name: (await client.post(f"/v1/commands/{name}", json={"?": 1})).status_code for name in COMMANDS
        }
        assert statuses == {name: 422 if name in commands else 403 for name in COMMANDS}
        batch = {"commands": [{"command": name, "fields": {"?": 1}} for name in COMMANDS]}
        reasons = [
            answer["reason"] for answer in (await client.post("/v1/batch", json=batch)).json()["answers"]
        ]
        assert reasons == ["invalid" if name in commands else "forbidden" for name in COMMANDS]
        for method, path in OPERATORS_ROUTES if by != "operator" else ():
            assert (await client.request(method, path)).status_code == 403


async def _views_by_role(market, participants):
    metering = await market.client("metering")
    for view in VIEWS:
        where = {"facility": "KARRI_GT1", "period": "2023-02"} if view == "credits" else {}
        everything = await market.show(view, **where)
        assert (await metering.get(f"/v1/{view}", params=where)).status_code == (
            200 if view == "facilities" else 403
        )
        for who in ("STRANGER", *participants):
            for row in await market.show(view, by=who, **where):
                if view == "directory":
                    assert row.keys() == {"participant", "name"}
                elif view in PUBLIC_VIEWS:
                    assert row.get("participant") in (None, who), view
                else:
                    parties = [row.get(name) for name in ("participant", "provider", "recipient", "sender")]
                    assert who in parties, (view, row)
                assert row in everything or view == "net_credits"
    assert len(await market.show("facilities", by="KARRI")) < len(await market.show("facilities"))


async def _stranger_can_touch_nothing(market):
    """Every request that a participant really made is refused when a stranger makes it."""
    made = {
        row["command"]: row["fields"]
        for row in await market.show("requests")
        if row["command"] in PARTICIPANTS_SEND
    }
    about_others = {
        name: fields
        for name, fields in made.items()
        if "KARRI" in json.dumps(fields) or "allocation" in fields or "facility" in fields or "test" in fields
    }
    assert len(about_others) >= 5
    for name, fields in about_others.items():
        assert (await market.do(name, by="STRANGER", **fields)).reason in ("forbidden", "not_found"), name


async def _aemos_routes_by_role(market, nobody):
    async def caller(code, **holder):
        token = (await market.operator.post("/v1/tokens", json=holder)).json()["token"]
        return Client(nobody, code, token)

    daily = [
        row for row in await market.show("allocations", status="approved") if row["origin"] != "submission"
    ]
    provider, day = daily[-1]["provider"], daily[-1]["period"]
    year = capacity_year(date.fromisoformat(day))
    owner = await caller(provider, participant=provider)
    held = (await owner.data("GET", "peak/submitted", tradingDayFrom=day))["allocations"][0]
    terms = {name: str(held[name]) for name in ("entityCode", "targetParticipantCode", "peakCapacityCredits")}
    writes = [
        ("POST", f"peak/{day}/submit", terms),
        ("PUT", f"peak/{held['id']}/withdraw", None),
        ("POST", f"peak/{year}/standing", [terms | {"order": 1}]),
    ]
    private = ["peak/submitted", "peak/received", f"peak/{year}/standing"]
    public = [f"window/{day}", f"{year}/openTradingDays"]
    stranger = await caller("STRANGER", participant="STRANGER")
    for client, on_writes, on_private, on_public in (
        (stranger, [403, 404, 403], 403, 200),
        (await caller(provider, participant="STRANGER"), [401] * 3, 401, 401),
        (await caller(provider, participant=provider, read_only=True), [403] * 3, 200, 200),
        (await caller("operator", role="operator"), [403] * 3, 200, 200),
        (await caller("metering", role="metering"), [403] * 3, 403, 403),
    ):
        assert [(await client.call(*write)).status_code for write in writes] == on_writes
        for path in private:
            assert (await client.call("GET", path, participantCode=provider)).status_code == on_private
        for path in public:
            assert (await client.call("GET", path)).status_code == on_public
    for path in private:
        assert list((await stranger.data("GET", path)).values()) == [[]]


async def test_token_is_kept_only_as_a_hash_and_can_be_revoked_or_expire(market, stack):
    async def issue(**fields):
        return (await market.operator.post("/v1/tokens", json={"participant": "GEN", **fields})).json()

    async def status_with(issued):
        async with client_for(stack.url, issued["token"]) as client:
            return (await client.get("/v1/facilities")).status_code

    lasting, expired = await issue(expires_at="2099-01-01T00:00"), await issue()
    expire = "UPDATE tokens SET expires_at = now() - interval '1 minute' WHERE id = $1"
    await stack.replicas["gateway"].pool.execute(expire, expired["id"])
    assert [row["id"] for row in await market.show("tokens", status="expired")] == [expired["id"]]
    assert (await status_with(lasting), await status_with(expired)) == (200, 401)
    stored = await stack.replicas["gateway"].pool.fetchval("SELECT string_agg(tokens::text, '') FROM tokens")
    assert lasting["id"] in stored
    assert lasting["token"] not in stored
    assert lasting["token"].encode().hex() not in stored
    await market.operator.delete(f"/v1/tokens/{lasting['id']}")
    assert await status_with(lasting) == 401
    assert (await issue(participant="NOBODY"))["reason"] == "unknown_participant"


async def test_sender_past_its_rate_is_told_when_to_come_back_and_others_go_on(market, stack):
    gen, retail = await market.client("GEN"), await market.client("RETAIL")
    await stack.stop("gateway")
    stack.settings = stack.settings.model_copy(update={"request_burst": 3, "requests_a_second": 0.01})
    await stack.start("gateway")
    responses = [await gen.get("/v1/facilities") for _ in range(4)]
    assert [response.status_code for response in responses] == [200, 200, 200, 429]
    assert 0 < int(responses[-1].headers["Retry-After"]) <= 100
    assert (await retail.get("/v1/facilities")).status_code == 200


def test_allowance_comes_back_at_the_rate(monkeypatch):
    clock = iter([0, 0, 0.4, 0.5])
    monkeypatch.setattr("rcm_gateway.throttle.monotonic", lambda: next(clock))
    throttle = Throttle(rate=2, burst=2)
    throttle.admit("GEN")
    throttle.admit("GEN")
    with pytest.raises(Throttled):
        throttle.admit("GEN")
    throttle.admit("GEN")
