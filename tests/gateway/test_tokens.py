"""Administrators' and read-only tokens. The tests share a market, and each issues its own tokens."""

import asyncio
import re
from datetime import datetime

import httpx
import pytest
import pytest_asyncio

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market
from rcm_contracts.base import Role
from rcm_contracts.calendar import AWST
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.gateway import TokenRequest
from rcm_contracts.outcomes import Refused, Sender
from rcm_gateway import token_rules
from rcm_gateway.api.common import validated
from rcm_gateway.credentials import Credentials
from rcm_gateway.tokens import Tokens, digest
from rcm_runtime.backoff import supervised
from tests.console.visitors import Visitor
from tests.notifications.endpoints import webhook_receiver

pytestmark = pytest.mark.asyncio(loop_scope="session")
shared = pytest_asyncio.fixture(scope="module", loop_scope="session")

PRICES = b"Capacity Year,Monthly Price\n2030,12000\n"


class Holder:
    def __init__(self, http, token, id=None):
        self.http, self.token, self.id = http, token, id

    async def request(self, method, path, **options):
        return await self.http.request(
            method, path, headers={"Authorization": f"Bearer {self.token}"}, **options
        )

    async def ask(self, **fields):
        return await self.request("POST", "/v1/tokens", json=fields)

    async def issue(self, **fields):
        issued = (await self.ask(**fields)).raise_for_status().json()
        return Holder(self.http, issued["token"], issued["id"])

    async def revoke(self, other, **query):
        return (await self.request("DELETE", f"/v1/tokens/{other.id}", params=query)).status_code

    async def rows(self, view, **filters):
        return (await self.request("GET", f"/v1/{view}", params=filters)).raise_for_status().json()["rows"]

    async def works(self):
        return (await self.request("GET", "/v1/directory")).status_code == 200


@shared
async def stack(ground):
    async with empty_market(ground, clock=datetime(2024, 1, 10, 9, tzinfo=AWST)) as running:
        yield running


@shared
async def market(stack):
    async with Driver(stack.url, stack.operator_token) as driver:
        for code in ("GEN", "RETAIL", "CROWDED"):
            await driver.do("register_participant", participant=code, name=code.title())
        yield driver


@shared
async def operator(stack, market):
    async with httpx.AsyncClient(base_url=stack.url, trust_env=False, timeout=60) as http:
        yield Holder(http, stack.operator_token)


@pytest_asyncio.fixture(loop_scope="session")
async def administrator(operator):
    return await operator.issue(participant="GEN", administrator=True)


async def test_administrator_issues_lists_and_revokes_its_colleagues_tokens(operator, administrator):
    earlier, rival = await operator.issue(participant="GEN"), await operator.issue(participant="RETAIL")
    colleague = await administrator.issue(label="Night desk")
    listed = {row["id"]: row for row in await administrator.rows("tokens")}
    assert {row["participant"] for row in listed.values()} == {"GEN"}
    assert (listed[colleague.id]["issued_by"], earlier.id in listed) == (administrator.id, True)
    assert await administrator.rows("tokens", id=rival.id) == []

    assert [await administrator.revoke(each) for each in (colleague, earlier)] == [200, 200]
    assert [await each.works() for each in (colleague, earlier)] == [False, False]
    assert await operator.revoke(colleague) == 200
    (row,) = await operator.rows("tokens", id=colleague.id)
    assert (row["status"], row["revoked_by"]) == ("revoked", administrator.id)


async def test_administrator_reaches_no_further(operator, administrator):
    for fields in (
        {"participant": "RETAIL"},
        {"participant": "NOBODY"},
        {"role": "operator"},
        {"role": "operator", "read_only": True},
        {"role": "metering"},
        {"administrator": True},
    ):
        assert (await administrator.ask(**fields)).status_code == 403, fields
    for fields in ({"participant": "RETAIL"}, {"role": "operator"}, {"role": "metering"}):
        other = await operator.issue(**fields)
        assert await administrator.revoke(other) == 404
        assert (await operator.rows("tokens", id=other.id))[0]["status"] == "active"


async def test_ordinary_token_manages_none(operator, administrator):
    for holder in (await operator.issue(participant="GEN"), await administrator.issue()):
        assert (await holder.ask(participant="GEN")).status_code == 403
        assert await holder.revoke(administrator) == 403
        assert await holder.rows("tokens") == []


@pytest.mark.parametrize(
    ("fields", "at_fault"),
    [
        ({"role": "operator", "administrator": True}, "administrator"),
        ({"participant": "GEN", "administrator": True, "read_only": True}, "administrator"),
        ({"role": "metering", "read_only": True}, "read_only"),
    ],
)
async def test_powers_that_make_no_sense_together_are_refused(fields, at_fault):
    with pytest.raises(Refused, match=f"^{at_fault}: "):
        validated(TokenRequest, fields)


async def test_token_does_not_outlast_its_administrators_expiry(operator):
    administrator = await operator.issue(participant="GEN", administrator=True, expires_at="2098-01-01T00:00")
    assert (await administrator.ask()).json()["expires_at"] == "2098-01-01T00:00:00+08:00"
    assert (await administrator.ask(expires_at="2097-01-01T00:00")).json()["expires_at"].startswith("2097")
    later = await administrator.ask(expires_at="2098-01-01T00:01")
    assert (later.status_code, later.json()["message"].partition(":")[0]) == (422, "expires_at")


async def test_token_whose_expiry_has_passed_by_the_real_time_is_refused(operator, administrator):
    # That is still in the sandbox's future.
    for issuer in (operator, administrator):
        response = await issuer.ask(participant="GEN", label="stillborn", expires_at="2023-01-01T00:00")
        assert response.status_code == 422
        assert response.json()["message"].startswith("expires_at: has already passed")
    assert await operator.rows("tokens", label="stillborn") == []


@pytest.mark.parametrize("keep_issued", [False, True])
async def test_revoked_administrator_takes_what_it_issued_unless_that_is_kept(
    operator, administrator, keep_issued
):
    issued, other = await administrator.issue(), await operator.issue(participant="GEN")
    await operator.revoke(administrator, keep_issued=keep_issued)
    assert [await each.works() for each in (administrator, issued, other)] == [False, keep_issued, True]
    await operator.revoke(administrator)
    assert not await issued.works()


async def test_revoked_operator_leaves_what_it_issued(operator):
    deputy = await operator.issue(role="operator")
    issued = await deputy.issue(participant="GEN")
    await operator.revoke(deputy)
    assert await issued.works()


async def test_administrator_that_is_revoked_after_it_was_let_in_issues_nothing(
    stack, operator, administrator
):
    pool = stack.replicas["gateway"].pool
    credentials = Credentials(pool, _now)
    tokens = Tokens(pool, credentials, None, _now)
    async with supervised("test", credentials.serve):
        sender = await tokens.holder(digest(administrator.token))
    await operator.revoke(administrator)
    with pytest.raises(Refused, match="revoked"):
        await tokens.issue(TokenRequest(participant="GEN"), by=sender)


async def _now():
    return datetime.now(AWST)


async def test_caps_bind_an_administrator_and_not_the_operator(operator, monkeypatch):
    monkeypatch.setattr(token_rules, "MAX_LIVE", 4)
    monkeypatch.setattr(token_rules, "MAX_ISSUED_A_DAY", 5)
    administrator = await operator.issue(participant="CROWDED", administrator=True)
    at_once = await asyncio.gather(*(administrator.ask() for _ in range(8)))
    assert sorted(response.status_code for response in at_once) == [200] * 3 + [409] * 5
    issued = [Holder(None, None, response.json()["id"]) for response in at_once if response.is_success]
    await administrator.revoke(issued[0])
    await administrator.revoke(await administrator.issue())
    assert "24 hours" in (await administrator.ask()).json()["message"]
    assert await (await operator.issue(participant="CROWDED")).works()


async def test_more_tokens_bring_no_more_allowance_and_an_auditor_spends_none_of_the_operators():
    gen = {"role": Role.PARTICIPANT, "participant": "GEN"}
    assert (
        Sender(**gen, token_id="K1").account() == Sender(**gen, token_id="K2", administrator=True).account()
    )
    assert Sender(role=Role.OPERATOR, read_only=True).account() != Sender(role=Role.OPERATOR).account()


async def test_journal_and_uploads_name_the_token_that_acted(operator):
    first, second = [await operator.issue(role="operator") for _ in range(2)]
    await first.request("POST", "/v1/commands/set_holiday", json={"day": "2024-03-01"})
    await second.request("POST", "/v1/uploads", content=PRICES)
    assert [row["command"] for row in await operator.rows("requests", token_id=first.id)] == ["set_holiday"]
    assert [row["command"] for row in await operator.rows("requests", token_id=second.id)] == ["set_price"]
    assert [row["token_id"] for row in await operator.rows("uploads")] == [second.id]
    assert (await operator.rows("requests", request=1))[0]["token_id"] == "configured"


@pytest.mark.parametrize("whose", [{"role": "operator"}, {"participant": "GEN"}])
async def test_read_only_token_changes_nothing_by_any_route(operator, market, whose):
    reader = await operator.issue(**whose, read_only=True)
    before = [await operator.rows(view) for view in ("requests", "uploads", "tokens")]
    paths = (await operator.request("GET", "/openapi.json")).json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path] if method != "get"]
    assert len(routes) > len(COMMANDS)
    for method, path in routes:
        response = await reader.request(method, re.sub(r"\{\w+\}", reader.id, path), json={})
        assert (response.status_code, "This token is read-only." in response.text) == (403, True), path

    async with Visitor(market.url) as visitor:
        await visitor.fill("/sign-in", {"token": reader.token})
        for address in (
            "/do/set_holiday",
            "/do/rotate_webhook_secret",
            "/services",
            "/issue-token",
            "/revoke-token",
            "/upload",
        ):
            page = await visitor.fill(
                "/", {"day": "2024-03-04", "at": "2024-02-01T09:00", "id": reader.id}, address
            )
            assert (page.status, "This token is read-only." in page.text) == (403, True), address
        assert (await visitor.fill("/", {}, "/sign-out")).url.path == "/sign-in"
    assert [await operator.rows(view) for view in ("requests", "uploads", "tokens")] == before


async def test_read_only_token_reads_what_a_full_one_does_but_for_secrets(operator, market):
    async with webhook_receiver(200) as hook:
        await market.do("register_participant", participant="GEN", name="Gen", webhook=f"{hook.url}?key=hush")
        revealed = await market.do("reveal_webhook_secret", by="GEN")
        await market.do("resend_dead_letter", dead_letter="none", body="hush")
    assert revealed.result["secret"].startswith("whsec_")
    for whose in ({"role": "operator"}, {"participant": "GEN"}):
        full, reader = await operator.issue(**whose), await operator.issue(**whose, read_only=True)
        paths = [f"/v1/{view}" for view in VIEWS.keys() - {"credits", "lanes"}]
        paths += ["/v1/changes", "/v1/participants?format=csv", f"/v1/requests/{revealed.request}"]
        withheld = 0
        for path in paths:
            whole, shown = [
                (await each.request("GET", path)).raise_for_status().text for each in (full, reader)
            ]
            assert not re.search("hush|whsec_", shown), path
            if re.search("hush|whsec_", whole):
                withheld += 1
            else:
                assert shown == whole, path
        assert withheld >= 4
        for query in ("sort=-webhook&limit=1", f"webhook={hook.url}"):
            assert (await reader.request("GET", f"/v1/participants?{query}")).status_code == 403


async def test_gateway_that_knows_no_read_only_tokens_takes_none(stack, operator):
    """This is how c8c14a9 looks up a token, from a header or from a session."""
    released = """SELECT role, participant FROM tokens
                  WHERE hash = $1 AND NOT revoked AND (expires_at IS NULL OR expires_at > now())"""
    pool = stack.replicas["gateway"].pool
    for read_only in (False, True):
        holder = await operator.issue(role="operator", read_only=read_only)
        assert await holder.works()
        assert (await pool.fetchrow(released, digest(holder.token)) is None) == read_only


async def test_directory_gives_every_participant_each_code_and_name_and_no_more(operator):
    retail = await operator.issue(participant="RETAIL")
    assert await retail.rows("directory") == [
        {"participant": code, "name": code.title()} for code in ("CROWDED", "GEN", "RETAIL")
    ]
    assert [row["participant"] for row in await retail.rows("participants")] == ["RETAIL"]


async def test_administrator_manages_tokens_in_the_console(operator, administrator, market):
    rival = await operator.issue(participant="RETAIL")
    async with Visitor(market.url) as visitor:
        home = await visitor.fill("/sign-in", {"token": administrator.token})
        assert "/tokens" in home.links
        page = await visitor.fill("/issue-token", {"label": "Accounts", "access": "read_only"})
        (row,) = await operator.rows("tokens", label="Accounts")
        colleague = Holder(operator.http, re.search(r"rcm_\S+", page.text)[0], row["id"])
        assert (row["participant"], row["read_only"]) == ("GEN", True)
        assert (await visitor.fill("/issue-token", {"participant": "RETAIL"})).status == 403
        assert (await visitor.fill("/issue-token", {"access": "auditor"})).status == 403
        assert (await visitor.fill("/", {"id": rival.id}, "/revoke-token")).status == 404

        asked = await visitor.open(f"/revoke-token?id={administrator.id}")
        assert ("Accounts" in asked.text, "You are signed in with this token" in asked.text) == (True, True)
        address = f"/revoke-token?id={colleague.id}"
        assert address in (await visitor.open(f"/tokens/{colleague.id}")).links
        assert "cannot be undone" in (await visitor.open(address)).text
        assert await colleague.works()
        await visitor.fill(address, {"id": colleague.id})
        assert not await colleague.works()
