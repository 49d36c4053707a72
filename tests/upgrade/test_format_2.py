"""A market that commit 769c0ab stored, with work in flight and wrong charges, is put right."""

import asyncpg
import pytest

from rcm_contracts.topics import SERVICES
from tests.upgrade.corrections import OF_FORMAT_2
from tests.upgrade.differences import assert_only_corrected
from tests.upgrade.fixture import FORMAT_2, ask, fields
from tests.upgrade.settling import upgrade_settles


@pytest.fixture
def release():
    return FORMAT_2


async def restart(stack, market):
    for service in SERVICES:
        await stack.start(service)
    await stack.ready()
    await upgrade_settles(stack, market)


async def test_every_row_is_as_before_but_for_the_corrections(market, stack, recorded):
    today = await ask(market.url, recorded.tokens, recorded.shown)
    assert_only_corrected(recorded.shown, today, OF_FORMAT_2)

    # As after a rollback, the lanes no longer show that this release wrote them last.
    await stack.close()
    db = await asyncpg.connect(stack.settings.database_url.get_secret_value())
    for service in SERVICES:
        await db.execute(f"UPDATE {service}.lanes SET state = (state::jsonb - 'sent_by_format')::text")
    await db.close()
    await restart(stack, market)
    assert await ask(market.url, recorded.tokens, recorded.shown) == today


async def test_wrong_charges_are_each_put_right_in_one_edition(market, recorded):
    (before,) = (s.resumed for s in recorded.shown if (s.reader, s.view) == ("operator", "refund_statements"))
    released = {row["participant"]: row for row in before if row["month"] == "2023-09"}
    today = {row["participant"]: row for row in await market.show("refund_statements", month="2023-09")}
    changes = {
        participant: (
            row["total"],
            today[participant]["total"],
            today[participant]["edition"] - row["edition"],
        )
        for participant, row in released.items()
        if row != today[participant]
    }
    assert changes == {"MARRI": ("2750.00", "375.00", 1), "MALLEE": ("1250.00", "0.00", 1)}

    # The register's history from before the upgrade can still be undone.
    assert (await market.do("undo", request=recorded.names["moved.request"])).ok
    totals = dict(await fields(market, "refund_statements", "participant", "total", month="2023-09"))
    assert (totals["MALLEE"], totals["SHEOAK"]) == ("1250.00", "0.00")
