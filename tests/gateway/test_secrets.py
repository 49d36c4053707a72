"""A marker is planted in every secret field of every command, and each kind of token reads all it can."""

import json
import re
from typing import Annotated

import httpx
import pytest

from rcm_contracts.base import Model, kinds_of
from rcm_contracts.catalogue import COMMANDS, MESSAGES, VIEWS
from rcm_contracts.checks import Check
from rcm_contracts.gateway import Answer, RequestRow
from rcm_contracts.registry import Webhook
from rcm_contracts.secret_fields import WITHHELD_NOTE, Secret, secret_fields, withhold_secrets
from rcm_contracts.topics import READINGS
from tests.console.visitors import Visitor, crawl
from tests.notifications.endpoints import webhook_receiver
from tests.support.events import published_records
from tests.support.records import producer_for, put
from tests.support.waiting import eventually

MARKER = "hush"
SECRETS = re.compile(f"{MARKER}|whsec_")
URL, ORIGIN = f"https://{MARKER}:{MARKER}@hooks.example/{MARKER}?{MARKER}#{MARKER}", "https://hooks.example/"

CHECKS = kinds_of(Check)
WITH_SECRETS = {name: kind for name, kind in COMMANDS.items() if secret_fields(kind) and kind not in CHECKS}
# What each of those needs besides. A new command with a secret fails the test until it has a line here.
OTHER_FIELDS = {
    "register_participant": {"participant": "GEN", "name": "Gen"},
    "resend_dead_letter": {"dead_letter": "none"},
}

KEPT_FROM_SECRETS = [
    {"role": "operator", "read_only": True},
    {"role": "metering"},
    {"participant": "GEN", "read_only": True},
    {"participant": "RETAIL"},
    {"participant": "RETAIL", "administrator": True},
]


def orders_with(secret):
    """Each command that has a secret field, both by itself and inside any check that takes it."""
    for name, kind in WITH_SECRETS.items():
        fields = OTHER_FIELDS[name] | dict.fromkeys(secret_fields(kind), secret)
        for check in CHECKS:
            if name in check.kinds():
                yield check.message_name, {"command": name, "fields": fields}
        yield name, fields


async def plant(market, stack, secret):
    """Returns the numbers of the requests. The secret also reaches a failed delivery and a dead letter."""
    answers = [
        Answer(**(await market.operator.post(f"/v1/commands/{name}", json=fields)).json())
        for name, fields in orders_with(secret)
    ]
    answers.append(await market.do("reveal_webhook_secret", by="GEN"))
    await market.do("record_stem_shortfall", participant="GEN", start="2004-01-10T12:00", mw=[1])
    await eventually(lambda: market.show("deliveries", status="retrying"))
    async with producer_for(stack.settings.kafka) as producer:
        await put(producer, READINGS.name(stack.settings.topic_prefix), 0, (secret.encode(), []))
    await eventually(lambda: market.show("dead_letters"))
    return [answer.request for answer in answers]


async def everything_read_by(token, url, requests):
    """Each address of the API and the console, with what it gave."""
    views = [f"/v1/{view}{form}" for view in VIEWS for form in ("", "?format=csv")]
    paths = [*views, "/v1/changes?limit=1000", "/v1/status", *(f"/v1/requests/{n}" for n in requests)]
    headers = {"Authorization": f"Bearer {token}"}
    async with httpx.AsyncClient(base_url=url, headers=headers, trust_env=False, timeout=60) as http:
        responses = [await http.get(path) for path in paths]
    async with Visitor(url) as visitor:
        await visitor.fill("/sign-in", {"token": token})
        pages = await crawl(visitor)
        unlinked = [f"/{page}/{number}" for page in ("requests", "checks") for number in requests]
        pages += [await visitor.open(path) for path in (*unlinked, "/edit/participant?participant=GEN")]
    assert not {429, 500} & {*(each.status_code for each in responses), *(page.status for page in pages)}
    return [*((each.url, each.text) for each in responses), *((page.url, page.html) for page in pages)]


async def test_no_secret_reaches_a_token_or_an_event_that_should_not_have_it(market, stack):
    async with webhook_receiver(500) as receiver:
        secret = receiver.url.replace("//", f"//{MARKER}:{MARKER}@") + f"/{MARKER}?key={MARKER}"
        requests = await plant(market, stack, secret)

        async def where_secrets_show(whose):
            token = (await market.operator.post("/v1/tokens", json=whose)).json()["token"]
            read = await everything_read_by(token, market.url, requests)
            return {address.path for address, text in read if SECRETS.search(text)}

        planted = {"/v1/participants", "/v1/register", "/v1/requests", "/v1/dead_letters", "/v1/changes"}
        assert await where_secrets_show({"role": "operator"}) > planted
        for whose in KEPT_FROM_SECRETS:
            assert await where_secrets_show(whose) == set(), whose
    events = [(record.value or b"").decode() for record in await published_records(stack)]
    assert not [event for event in events if SECRETS.search(event)]


async def test_read_only_token_cannot_confirm_a_guess(market):
    issued = await market.operator.post("/v1/tokens", json=KEPT_FROM_SECRETS[0])
    headers = {"Authorization": f"Bearer {issued.json()['token']}"}
    for view, kind in VIEWS.items():
        for name in secret_fields(kind):
            for query in ({name: URL}, {name: json.dumps({"webhook": URL})}, {"sort": f"-{name}"}):
                response = await market.operator.get(f"/v1/{view}", params=query, headers=headers)
                assert response.status_code in (403, 422), (view, query)


def test_field_that_is_named_like_a_secret_has_a_secrets_type():
    unmarked = [
        f"{kind.__name__}.{name}"
        for kind in (*COMMANDS.values(), *VIEWS.values(), *MESSAGES.values())
        for name in kind.model_fields.keys() - secret_fields(kind).keys()
        if re.search(r"(webhook|secret|password|token|url|body|fields)$", name)
    ]
    assert unmarked == []


class Contact(Model):
    name: str
    hooks: dict[str, tuple[Webhook, ...]]


class Team(Model):
    contacts: list[Contact | None]
    password: Annotated[str, Secret()] | None = None


def test_secret_is_found_at_any_depth_of_a_model_or_a_stored_request(monkeypatch):
    def team(url, password):
        return {"contacts": [None, {"name": "A", "hooks": {"live": [url]}}], "password": password}

    sent, shown = team(URL, MARKER), team(ORIGIN, WITHHELD_NOTE)
    assert withhold_secrets(Team(**sent)).model_dump(mode="json") == shown
    monkeypatch.setitem(MESSAGES, "team", Team)
    assert shown_of("check_entry", {"command": "team", "fields": sent}) == {
        "command": "team",
        "fields": shown,
    }


def shown_of(command, fields):
    return withhold_secrets(RequestRow.model_construct(command=command, fields=fields)).fields


@pytest.mark.parametrize(
    ("command", "fields", "shown"),
    [
        ("register_participant", {"name": "", "webhook": URL}, {"name": "", "webhook": ORIGIN}),
        ("register_participant", {"webhook": None, "pager": URL}, {"webhook": None, "pager": WITHHELD_NOTE}),
        ("register_pager", {"address": URL}, {"address": WITHHELD_NOTE}),
    ],
    ids=["no longer valid", "a later release's field", "a later release's command"],
)
def test_request_stored_by_another_release_gives_nothing_away(command, fields, shown):
    assert shown_of(command, fields) == shown
