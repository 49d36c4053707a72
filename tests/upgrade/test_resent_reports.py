"""The release's rows in the feed, and its dead-lettered reports sent again."""

import json
from datetime import UTC, datetime

import asyncpg
import pytest

from rcm_cli.client import client_for
from rcm_contracts.delivery import DeadLetter, Envelope, Report, RowChange, address, split_address
from rcm_contracts.topics import GATEWAY, REPORT_LANES
from rcm_gateway.handlers import take_report
from rcm_runtime.work import Cause
from tests.support.following import Follower

AT = datetime(2023, 10, 1, tzinfo=UTC)
# A lane of the test's own, so that the test can number its reports.
SOURCE = "refunds/9"
HEARD_BY = REPORT_LANES[split_address(SOURCE)[0]]
ROWS = {
    "metering": {"day": "2001-01-01", "mwh": None, "temperatures": 0},
    "standing_lists": {"capacity_year": 2001, "templates": [], "set_at": "2001-01-01T08:00:00+08:00"},
}


def day(facility, intervals):
    fields = ROWS["metering"] | {"facility": facility, "participant": None, "intervals": intervals}
    return RowChange(view="metering", key=facility, lane=SOURCE, document=json.dumps(fields))


def gone(facility):
    return RowChange(view="metering", key=facility, lane=SOURCE)


STANDING_LIST = RowChange(
    view="standing_lists",
    key="GONE/2001",
    lane=SOURCE,
    document=json.dumps(ROWS["standing_lists"] | {"participant": "GONE"}),
)
# The release stored report 3, which showed STORED, and set these aside.
DEAD = {
    1: [day("MISSING", 1), day("TWICE", 1)],
    2: [day("STORED", 2), day("TWICE", 2), STANDING_LIST],
    4: [day("STORED", 4), day("UNCHANGED", 4), day("CHANGED", 4), day("REMOVED", 4), gone("SHOWN_AGAIN")],
    5: [day("LAST", 5)],
}


async def store_as_the_release(db, row):
    insert = "INSERT INTO gateway.view_rows (key, view, lane, tags, document) VALUES ($1, $2, $3, '{}', $4)"
    await db.execute(insert, row.key, row.view, row.lane, row.document)


@pytest.fixture
async def released_database(ground, released_database):
    db = await asyncpg.connect(ground.postgres.url(released_database))
    for name in ("STORED", "UNCHANGED"):
        await store_as_the_release(db, day(name, 3))
    for sequence, rows in DEAD.items():
        envelope = Envelope(type=Report.type_name(), source=SOURCE, sequence=sequence, at=AT)
        letter = DeadLetter(
            id=f"DL{sequence}", service="gateway", origin="", type=None, cause="", at=AT, size=0, body=""
        )
        summary, lane = letter.model_dump_json(), address(GATEWAY.subject, HEARD_BY)
        await db.execute(
            "INSERT INTO gateway.dead_letters VALUES ($1, $2, $3, $4, $5)",
            *(letter.id, HEARD_BY, envelope.model_dump_json().encode(), Report(rows=rows).encode(), summary),
        )
        await store_as_the_release(
            db, RowChange(view=letter.view, key=letter.id, lane=lane, document=summary)
        )
    await db.execute(
        "UPDATE gateway.lanes SET state = jsonb_set(state::jsonb, $2, '5') WHERE lane = $1",
        *(HEARD_BY, ["applied", SOURCE]),
    )
    await db.close()
    return released_database


async def test_resent_reports_take_no_row_back_and_the_feed_has_every_row(stack, recorded):
    async with stack.replicas["gateway"].transaction(HEARD_BY) as work:
        work.state.applied[SOURCE] = 6
        work.cause = Cause(AT, source=SOURCE, sequence=6)
        rows = [day("UNCHANGED", 3), day("CHANGED", 6), gone("REMOVED"), day("SHOWN_AGAIN", 6)]
        await take_report(work, Report(rows=rows))

    async with client_for(stack.url, stack.operator_token) as operator:

        async def resend(*sequences):
            for sequence in sequences:
                fields = {"dead_letter": f"DL{sequence}"}
                (await operator.post("/v1/commands/resend_dead_letter", json=fields)).raise_for_status()
            assert (await operator.get("/v1/status?wait=120")).json()["settled"]
            shown = (await operator.get("/v1/metering?day=2001-01-01")).json()["rows"]
            return {row["facility"]: row["intervals"] for row in shown}

        newer = {"UNCHANGED": 3, "CHANGED": 6, "SHOWN_AGAIN": 6}
        assert await resend(2, 1) == newer | {"STORED": 3, "MISSING": 1, "TWICE": 2}
        assert await resend(5, 4) == newer | {"STORED": 4, "MISSING": 1, "TWICE": 2, "LAST": 5}
        assert (await operator.get("/v1/standing_lists?capacity_year=2001")).json()["rows"] == []

    for reader in ("operator", "KARRI", "WANDOO"):
        async with client_for(stack.url, recorded.tokens[reader]) as http:
            await Follower(http).assert_has_its_views()
