"""Runs a market on the release, stops it with work in flight, and records it. make-fixture starts this."""

import asyncio
import json
import lzma
import subprocess
import sys
from functools import partial

import asyncpg

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.postgres import installation
from rcm_cli.embedded.stack import empty_market, throwaway_ground
from rcm_cli.replay import play
from rcm_cli.scenario import read_scenario
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.gateway import Answer
from rcm_contracts.topics import SERVICES
from tests.support.waiting import eventually
from tests.upgrade.fixture import DUMP, FORMAT_1, FORMAT_2, RECORDING, Query, Recording, Shown, ask

MONTHS = [f"2023-{month:02}" for month in range(2, 10)]
DAYS = ["2023-02-09", "2023-02-10", "2023-02-23", "2023-02-24", "2023-03-02", "2023-06-13", "2023-06-14"]
DAYS += ["2023-09-16", "2023-10-17", "2023-10-20"]


def history_of(release):
    """The second release is told all that the first was, less the first's own results, and then more."""
    first = read_scenario(FORMAT_1 / "history.yaml")
    if release == FORMAT_1:
        return first
    told = [step for step in first.steps if not step.show]
    return first.model_copy(update={"steps": [*told, *read_scenario(release / "history.yaml").steps]})


async def play_history(market, history):
    names = {}
    async for played in play(market, history, FORMAT_1):
        assert played.failure is None, played.failure
        if name := played.step.name:
            names |= {name: played.result["id"], f"{name}.request": played.result["request"]}
    return {name: value for name, value in names.items() if value}


async def queries_for(market, readers):
    """Every view for every reader, but the lanes' own counts. Credits must be asked for period by period."""
    views = sorted(VIEWS.keys() - {"lanes", "credits"})
    queries = [Query(reader=reader, view=view) for view in views for reader in readers]
    for row in await market.show("facilities"):
        queries += [
            Query(reader=reader, view="credits", filters={"facility": row["facility"], "period": period})
            for period in MONTHS + DAYS
            for reader in ("operator", row["participant"])
        ]
    return queries


async def has_applied_all(db, service, sender):
    async def states(schema):
        rows = await db.fetch(f"SELECT lane, state FROM {schema}.lanes")
        return {f"{schema}/{lane}": json.loads(state) for lane, state in rows}

    senders, receivers = await states(sender), await states(service)
    return all(
        receivers[lane].get("applied", {}).get(source, 0) == count
        for source, state in senders.items()
        for lane, count in state.get("sent", {}).items()
        if lane in receivers
    )


async def interrupt(stack, market, db, names):
    """Stop the services one after another, with commands between, until only the gateway is running."""

    async def send(name, command, by="operator", **fields):
        response = await client.post(await market.client(by), f"/v1/commands/{command}", fields)
        answer = client.read(Answer, response)
        assert answer.ok is not False, answer
        names[f"{name}.request"] = answer.request

    for service in ("prudential", "testing", "refunds", "notifications"):
        await stack.stop(service)
    await send("held", "accept_allocation", "WANDOO", allocation=names["offer"])
    terms = {"facility": "KARRI_GT1", "recipient": "TUART", "period": "2023-09"}
    await send("fits", "submit_allocation", "KARRI", credits=53, **terms)
    await send("too_many", "submit_allocation", "KARRI", credits=1, **terms)
    await eventually(partial(has_applied_all, db, "allocations", "gateway"))

    await stack.stop("allocations")
    await send("fall", "change_credits", facility="JARRAH_WF1", effective="2023-09-01", credits=8)
    await send("closed_day", "change_credits", facility="JARRAH_CCG1", effective="2023-10-18", credits=209)
    await send("open_days", "change_credits", facility="JARRAH_CCG1", effective="2023-10-19", credits=240)
    outage = {"kind": "forced", "intervals": 2, "mw": 40}
    await send("outage", "record_outage", facility="JARRAH_CCG1", start="2023-09-05T14:00", **outage)
    readings = {"start": "2023-10-17T14:00", "mwh": [45, 45], "temperature": [41, 41]}
    await send("readings", "record_readings", facility="JARRAH_GT1", **readings)
    dispatched = {"facility": "BANKSIA_DSP1", "start": "2023-10-13T17:00"}
    await send("dispatch", "record_dispatch", intervals=1, decrease=20, **dispatched)
    await send("load", "record_readings", mwh=[-16], **dispatched)
    await eventually(partial(has_applied_all, db, "registry", "gateway"))
    await eventually(partial(has_applied_all, db, "gateway", "registry"))

    await stack.stop("registry")
    await send("late_price", "set_price", capacity_year=2023, facility="JARRAH_GT1", monthly_price=13000)
    await send("late_credits", "assign_credits", facility="KARRI_GT2", capacity_year=2023, credits=90)
    await send("late_outage", "record_outage", facility="KARRI_GT2", start="2023-09-06T14:00", **outage)


async def strand_messages(stack, db):
    """Each of these works off its backlog alone, so that what it sends stays in its outbox."""
    await stack.stop("gateway")
    for service, sender in (
        ("registry", "gateway"),
        ("allocations", "gateway"),
        ("notifications", "allocations"),
        ("testing", "gateway"),
    ):
        await stack.start(service)
        await eventually(partial(has_applied_all, db, service, sender))
        await stack.stop(service)


def dump(url):
    """Plain SQL that needs no psql, and sets nothing that only some versions of PostgreSQL know."""
    options = ["--no-owner", "--no-privileges", "--rows-per-insert=1000"]
    sql = subprocess.check_output([installation() / "bin" / "pg_dump", *options, url], text=True)
    return "\n".join(line for line in sql.split("\n") if not line.startswith(("\\", "SET ")))


async def main(release):
    history = history_of(release)
    async with (
        throwaway_ground() as ground,
        empty_market(ground, clock=history.steps[0].at, answer_seconds=2) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        names = await play_history(market, history)
        readers = ["operator", *(row["participant"] for row in await market.show("participants"))]
        tokens = {reader: await market.token(reader) for reader in readers}
        queries = await queries_for(market, readers)

        url = stack.settings.database_url.get_secret_value()
        db = await asyncpg.connect(url)
        await interrupt(stack, market, db, names)
        stopped = await ask(stack.url, tokens, queries)
        await strand_messages(stack, db)
        await db.close()
        (release / DUMP).write_bytes(lzma.compress(dump(url).encode()))

        for service in SERVICES:
            await stack.start(service)
        await stack.ready()
        await market.settle()
        resumed = await ask(stack.url, tokens, queries)
    shown = [
        Shown(**dict(query), stopped=before, resumed=after)
        for query, before, after in zip(queries, stopped, resumed, strict=True)
    ]
    recording = Recording(tokens=tokens, names=names, shown=shown)
    (release / RECORDING).write_bytes(lzma.compress(recording.model_dump_json().encode()))


if __name__ == "__main__":
    asyncio.run(main({each.name: each for each in (FORMAT_1, FORMAT_2)}[sys.argv[1]]))
