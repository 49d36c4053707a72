import httpx
import pytest
import pytest_asyncio

from rcm_cli.embedded.processes import LOOPBACK, free_port
from rcm_cli.serving import load
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.gateway import MAX_BODY_BYTES
from rcm_gateway.console.routes import ROUTES
from rcm_runtime.replica import run_replica
from tests.console.visitors import Page, Visitor, signed_in

pytestmark = pytest.mark.asyncio(loop_scope="session")

HOLIDAY = "/do/set_holiday"
POSTS = [
    route.path.format(command="set_holiday", record="outage", number=1)
    for route in ROUTES
    if "POST" in getattr(route, "methods", ())
]


@pytest_asyncio.fixture(loop_scope="session")
async def operator(shared_market):
    async with signed_in(shared_market, "operator") as visitor:
        yield visitor


@pytest_asyncio.fixture(loop_scope="session")
async def stranger(shared_market):
    async with Visitor(shared_market.url) as visitor:
        yield visitor


async def is_signed_in(visitor):
    return (await visitor.open("/")).url.path == "/"


async def test_stranger_signs_in_and_arrives_where_it_was_going(shared_market, stranger):
    form = await stranger.open("/allocations?status=accepted")
    assert form.url.path == "/sign-in"
    sent = form.guard | {
        "next": form.values("next")[0],
        "token": f" {await shared_market.token('operator')} ",
    }
    assert (await stranger.post("/sign-in", data=sent)).url.raw_path == b"/allocations?status=accepted"


async def test_signing_in_never_leads_to_another_site(shared_market, stranger):
    sent = (await stranger.open("/sign-in")).guard | {"token": await shared_market.token("operator")}
    response = await stranger.post("/sign-in", data=sent | {"next": "//a.invalid"}, follow_redirects=False)
    assert (response.status_code, response.headers["location"]) == (303, "/")


async def test_unknown_and_metering_tokens_do_not_sign_in(shared_market, stranger):
    for token, status in (("rcm_wrong", 401), (await shared_market.token("metering"), 403)):
        page = await stranger.fill("/sign-in", {"token": token})
        assert (page.status, token in page.html, await is_signed_in(stranger)) == (status, False, False)


async def test_cookie_is_private_to_the_site_and_secure_behind_https(stranger):
    plain = (await stranger.get("/sign-in")).headers["set-cookie"]
    secure = (await stranger.get("/sign-in", headers={"X-Forwarded-Proto": "https"})).headers["set-cookie"]
    assert set(plain.split("; ")[1:]) == {"HttpOnly", "Path=/", "SameSite=lax"}
    assert set(secure.split("; ")[1:]) == {"HttpOnly", "Path=/", "SameSite=lax", "Secure"}
    assert secure.startswith("__Host-")


async def test_cookie_from_before_signing_in_or_out_is_worthless(shared_market, stranger):
    await stranger.open("/sign-in")
    before = dict(stranger.cookies)
    await stranger.fill("/sign-in", {"token": await shared_market.token("operator")})
    during = dict(stranger.cookies)
    async with Visitor(shared_market.url) as other:
        other.cookies = before
        assert not await is_signed_in(other)
        other.cookies = during
        assert await is_signed_in(other)
        await stranger.fill("/", {}, "/sign-out")
        assert not await is_signed_in(other)


async def test_session_expires(shared_stack, operator):
    await shared_stack.replicas["gateway"].pool.execute("UPDATE sessions SET expires_at = now()")
    assert not await is_signed_in(operator)


async def test_token_is_issued_once_and_its_session_dies_with_it(shared_market, operator, stranger):
    sent = (await operator.open("/issue-token")).guard | {"role": "operator", "label": "Night shift"}
    first, second = [Page(await operator.post("/issue-token", data=sent)) for _ in range(2)]
    (row,) = await shared_market.show("tokens", label="Night shift")
    assert (first.status, second.status) == (200, 409)
    await stranger.fill("/sign-in", {"token": next(w for w in first.text.split() if w.startswith("rcm_"))})
    assert await is_signed_in(stranger)
    await operator.fill(f"/tokens/{row['id']}", {"id": row["id"]}, "/revoke-token")
    assert not await is_signed_in(stranger)


@pytest.mark.parametrize("address", POSTS)
async def test_every_post_needs_its_own_sessions_csrf_token(operator, stranger, address):
    files = {"file": ("a.csv", b"a")} if address == "/upload" else None
    for sent in ({}, (await stranger.open("/sign-in")).guard):
        page = Page(await operator.post(address, data=sent | {"day": "2023-03-01"}, files=files))
        assert (page.status, "This form has expired" in page.text) == (403, True)


async def test_form_from_a_neighbouring_site_is_refused_even_with_the_token(shared_market, operator):
    sent = (await operator.open(HOLIDAY)).guard | {"day": "2023-03-02"}
    response = await operator.post(HOLIDAY, data=sent, headers={"Sec-Fetch-Site": "same-site"})
    assert (response.status_code, await shared_market.show("holidays", day="2023-03-02")) == (403, [])


async def test_double_click_sends_one_command_and_a_changed_form_another(shared_market, operator):
    guard = (await operator.open(HOLIDAY)).guard
    days = ("2023-05-01", "2023-05-01", "2023-05-02")
    replies = [
        await operator.post(HOLIDAY, data=guard | {"day": day}, follow_redirects=False) for day in days
    ]
    assert [reply.status_code for reply in replies] == [303] * 3
    assert replies[0].headers["location"] == replies[1].headers["location"] != replies[2].headers["location"]
    journal = await shared_market.show("requests", command="set_holiday")
    assert [row["fields"]["day"] for row in journal] == ["2023-05-01", "2023-05-02"]


@pytest.mark.parametrize(
    ("address", "body", "status"),
    [
        (HOLIDAY, b"a" * (MAX_BODY_BYTES + 1), 413),
        ("/sign-in", b"a" * (MAX_BODY_BYTES + 1), 413),
        (HOLIDAY, b"a=1&" * 50_000, 422),
        (HOLIDAY, b"\xff", 422),
        ("/upload", b"a=1", 422),
    ],
    ids=["large", "large sign-in", "many fields", "not text", "no file"],
)
async def test_form_that_is_too_large_or_unreadable_is_refused(operator, address, body, status):
    assert (await operator.post(address, content=body)).status_code == status


@pytest.mark.parametrize("address", ["/", "/sign-in", "/nothing", "/allocations/A0", "/holidays?format=csv"])
async def test_every_response_has_the_strict_policy_and_is_not_cached(operator, address):
    headers = (await operator.get(address)).headers
    policy = dict(rule.split(" ", 1) for rule in headers["content-security-policy"].split("; "))
    assert set(policy.values()) == {"'none'", "'self'"}
    assert (policy["default-src"], policy["frame-ancestors"], "script-src" in policy) == (
        "'none'",
        "'none'",
        False,
    )
    assert headers["cache-control"] == "no-store"


async def test_cookie_is_no_way_into_the_api(operator):
    assert (await operator.get("/v1/participants")).status_code == 401


async def test_session_is_good_at_another_replica(shared_stack, operator):
    port = free_port()
    async with run_replica(load("gateway"), shared_stack.settings.model_copy(update={"port": port})):
        url = f"http://{LOOPBACK}:{port}"
        async with httpx.AsyncClient(cookies=dict(operator.cookies), trust_env=False, timeout=60) as client:
            assert (await client.get(f"{url}/holidays")).status_code == 200


async def test_every_view_renders_in_an_empty_market(operator):
    assert {(await operator.get(f"/{view}")).status_code for view in VIEWS} == {200}
