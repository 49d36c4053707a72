"""The change feed, with the test writing to the gateway's lanes in place of the services."""

import asyncio
import random
from datetime import UTC, date, datetime, timedelta
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_cli.client import client_for
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import run_stack
from rcm_contracts.base import Role
from rcm_contracts.calendar import AWST
from rcm_contracts.gateway import TokenRequest
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.readings import MeteringRow
from rcm_contracts.registry_views import PriceRow
from rcm_contracts.topics import GATEWAY
from rcm_gateway.credentials import Credentials
from rcm_gateway.feed.cursors import Cursor
from rcm_gateway.feed.waiting import Waiting
from rcm_gateway.store import store_effects
from rcm_gateway.tokens import Tokens
from tests.support.following import Follower
from tests.support.waiting import eventually

NOW = datetime(2024, 1, 10, 9, tzinfo=AWST)


@pytest.fixture
def overrides():
    return {"services": ["gateway"], "clock": NOW, "database_pool": 6}


@pytest.fixture
async def market(stack):
    async with Driver(stack.url, stack.operator_token) as driver:
        yield driver


@pytest.fixture
async def other_replica(another_replica):
    async with another_replica("gateway") as replica:
        yield replica


@pytest.fixture
def waits(monkeypatch):
    """An entry for each time that a request has begun to wait."""
    begun, for_change = [], Waiting.for_change

    async def noted(self, marks, seconds):
        begun.extend([marks] if seconds > 0 else [])
        return await for_change(self, marks, seconds)

    monkeypatch.setattr(Waiting, "for_change", noted)
    return begun


def metered(facility, participant="GEN", intervals=1):
    return MeteringRow(
        facility=facility,
        participant=participant,
        day=date(2024, 1, 1),
        intervals=intervals,
        mwh=None,
        temperatures=0,
    )


def duty(name, participant, due=NOW):
    return Obligation(
        id=name,
        duty="d",
        step="1",
        owed_by="x",
        participant=participant,
        subject="s",
        description="",
        due=due,
    )


async def show(replica, *rows, lane=2):
    async with replica.transaction(lane) as work:
        work.show(*rows)


async def token_for(stack, participant):
    request = TokenRequest(participant=participant)
    pool = stack.replicas["gateway"].pool
    tokens = Tokens(pool, Credentials(pool, _now), None, _now)
    return await tokens.issue(request, by=Sender(role=Role.OPERATOR))


async def _now():
    return datetime.now(UTC)


def facilities(changes):
    return [change["row"]["facility"] for change in changes]


async def test_followers_end_with_their_views_while_every_lane_of_two_replicas_commits(
    market, stack, other_replica
):
    replicas, owners, serial = [stack.replicas["gateway"], other_replica], ["A", "B", None], count()

    async def write(lane, dice):
        for _ in range(40):
            async with dice.choice(replicas).transaction(lane) as work:
                for _ in range(3):
                    name, owner = f"F{lane}_{dice.randrange(40)}", dice.choice(owners)
                    price = PriceRow(capacity_year=1, facility=name, participant=owner, monthly_price=1)
                    shared = duty(f"D{dice.randrange(5)}", owner)
                    rows = [metered(name, owner, next(serial)), price, shared]
                    (row,) = dice.choices(rows, weights=[10, 10, 1])
                    if dice.random() < 0.2:
                        work.hide(type(row), row.key())
                    else:
                        work.show(row)
                # Positions are taken here, and other lanes commit later ones before this does.
                await store_effects(work)
                await work.db.execute("SELECT pg_sleep($1)", dice.random() / 50)

    async def follow(follower, writing):
        while not writing.done():
            await follower.read(wait=0.05)
        await follower.assert_has_its_views(["metering", "prices", "obligations"])
        assert len(follower.rows) > 100

    async with (
        client_for(stack.url, (await token_for(stack, "A")).token) as a,
        client_for(
            f"http://127.0.0.1:{other_replica.settings.port}", (await token_for(stack, "B")).token
        ) as b,
    ):
        writing = asyncio.gather(*(write(lane, random.Random(lane)) for lane in range(GATEWAY.lanes)))
        followers = [Follower(market.operator), Follower(a, limit=2), Follower(b, limit=7)]
        await asyncio.gather(writing, *(follow(follower, writing) for follower in followers))


async def test_order_late_commits_rewrites_and_time(market, stack):
    replica, follower = stack.replicas["gateway"], Follower(market.operator, limit=2)
    assert await follower.read() == []

    async with replica.transaction(1) as slow:
        slow.show(metered("LATE"))
        await store_effects(slow)
        await show(replica, metered("PROMPT"))
        assert facilities(await follower.catch_up()) == ["PROMPT"]
    assert facilities(await follower.catch_up()) == ["LATE"]

    for lane, name in [(4, "C"), (0, "B"), (3, "A")]:
        await show(replica, metered(name), lane=lane)
    for intervals in range(2, 6):
        await show(replica, metered("C", intervals=intervals), lane=4)
    await show(replica, metered("B"), lane=0)
    assert facilities(await follower.catch_up()) == ["B", "A", "C"]
    assert await replica.pool.fetchval("SELECT count(*) FROM feed WHERE key LIKE 'C/%'") == 2

    await show(replica, duty("D", "GEN", due=NOW - timedelta(days=1)), metered("D"))
    assert [change["row"]["status"] for change in await follower.read(view="obligations")] == ["overdue"]


async def test_bad_queries_name_their_field(market):
    metering = await market.client(Role.METERING)
    assert (await metering.get("/v1/changes?view=notices")).status_code == 403
    for query in (
        *("after=12", "after=é", "view=nothing", "view=credits", "view=lanes", "view=tests&view=notices"),
        *("limit=0", "limit=1001", "wait=-1", "wait=301", "wait=nan", "cursor=1"),
    ):
        response = await market.operator.get(f"/v1/changes?{query}")
        assert response.status_code == 422, query
        assert response.json()["message"].startswith(f"{query.partition('=')[0]}: ")


async def test_waits_hold_no_connection_and_end_on_a_change_a_revocation_or_a_shutdown(
    market, stack, other_replica, waits
):
    crowd = 2 * stack.settings.database_pool
    woken = asyncio.gather(*(Follower(market.operator).read(wait=300) for _ in range(crowd)))
    issued = await token_for(stack, "GEN")
    async with (
        client_for(stack.url, issued.token) as gen,
        client_for(stack.url, (await token_for(stack, "RETAIL")).token) as retail,
    ):
        revoked = asyncio.create_task(gen.get("/v1/changes?wait=300"))
        unconcerned = asyncio.create_task(Follower(retail).read(wait=300))
        await eventually(lambda: len(waits) == crowd + 2)
        (await market.operator.delete(f"/v1/tokens/{issued.id}")).raise_for_status()

        await show(other_replica, metered("GT1"))
        assert [facilities(changes) for changes in await woken] == [["GT1"]] * crowd
        assert (await revoked).status_code == 401
        assert not unconcerned.done()
        await stack.stop("gateway")
        assert await unconcerned == []


async def test_cursor_is_refused_after_a_restore_only_if_it_is_newer_than_the_backup(ground, market, stack):
    database, follower = stack.settings.topic_prefix, Follower(market.operator)
    await show(stack.replicas["gateway"], metered("KEPT"))
    await follower.catch_up()
    older = follower.query["after"]
    await stack.stop("gateway")
    await ground.postgres.execute(f"CREATE DATABASE {database}_copy TEMPLATE {database}")
    await stack.start("gateway")
    await show(stack.replicas["gateway"], metered("LOST"))
    assert facilities(await follower.catch_up()) == ["LOST"]

    settings = ground.settings(f"{database}_copy", topic_prefix=f"{database}_copy")
    async with (
        run_stack(ground, settings, processes=False, services=["gateway"]) as restored,
        client_for(restored.url, restored.operator_token) as operator,
    ):
        for name in ("NEW", "NEWER"):
            response = await operator.get("/v1/changes", params=follower.query)
            assert (response.status_code, response.json()["reason"]) == (409, "cursor_lost")
            await show(restored.replicas["gateway"], metered(name))
        assert facilities(await Follower(operator, after=older).catch_up()) == ["NEW", "NEWER"]


@given(
    st.lists(st.lists(st.integers(0, 2**63 - 1), min_size=2, max_size=2).map(sorted), min_size=5, max_size=5)
)
def test_cursor_is_read_back_whole_or_not_at_all(lanes):
    cursor = Cursor(*zip(*lanes, strict=True))
    assert Cursor.decode(cursor.encode()) == cursor
    with pytest.raises(Refused):
        Cursor.decode(cursor.encode()[:-1])
