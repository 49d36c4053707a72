"""One seed's run: load, faults, recovery with no help, and the audit."""

import asyncio
from contextlib import aclosing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from time import monotonic

from rcm_contracts.topics import READINGS
from tests.faults import meters
from tests.faults.auditor import audit
from tests.faults.clients import Clients
from tests.faults.estate import running_estate, until
from tests.faults.evidence import Evidence
from tests.faults.faults import Faults
from tests.faults.litter import Litter
from tests.support.settlement import settlement_totals

COMMAND_PAUSE = 0.75  # for each of six providers
READINGS_A_SECOND = 50


@dataclass
class Result:
    findings: dict[str, list[str]]
    figures: str

    def __str__(self):
        found = [f"\n  {check}: {finding}" for check, each in self.findings.items() for finding in each[:5]]
        return f"{'FAILED' if self.findings else 'passed'}: {self.figures}{''.join(found)}"


async def fault_run(folder, seed, length):
    """The folder gets each process's log, and faults.log."""
    began, evidence, stop = monotonic(), Evidence(), asyncio.Event()

    def note(event):
        with (folder / "faults.log").open("a") as log:
            print(datetime.now(UTC).isoformat(timespec="milliseconds"), event, file=log)

    note("start")
    async with running_estate(folder) as estate:
        clients = Clients(estate.gateways, estate.token, evidence, seed)
        faults, kafka = Faults(estate, clients, seed, length, note), estate.kafka.address
        litter = Litter(kafka, "rcm", evidence, seed)
        async with aclosing(clients.http):
            await clients.set_up()
            note("load begins")
            async with asyncio.TaskGroup() as load:
                load.create_task(clients.trade(stop, COMMAND_PAUSE))
                load.create_task(
                    meters.stream(kafka, READINGS.name(), evidence, seed, stop, READINGS_A_SECOND)
                )
                load.create_task(meters.post(clients, seed, stop, 1))
                load.create_task(litter.drop(stop, 2))
                load.create_task(_later(length.kafka_away / 2 + 20, clients.close_march))
                await faults.inflict()
                note("faults end")
                mended = monotonic()
                await asyncio.sleep(5)
                stop.set()
            note("load ends")
            troubles = await _recover(estate, clients)
            recovery = monotonic() - mended
            note("recovered")
            evidence.settlement = await settlement_totals(kafka, "rcm", folder)
            findings = audit(evidence)
    views = evidence.views
    others = {
        "recovery": troubles,
        "replicas": faults.findings,
        # An audit of nothing would pass.
        "load": [f"{view} is empty" for view, rows in views.items() if not rows],
    }
    findings |= {name: each for name, each in others.items() if each}
    return Result(
        findings,
        f"{len(evidence.sent)} commands ({clients.retries} retries), "
        f"{len(views['margin_checks'])} margin checks, {len(views['notices'])} notices, "
        f"{len(evidence.readings)} readings, {litter.repeats} repeats, "
        f"{len(views['dead_letters'])} dead letters; "
        f"a waiting service used at most {faults.busiest:.1%} of a core; "
        f"drained {recovery:.0f} s after the last fault; {monotonic() - began:.0f} s in all",
    )


async def _later(seconds, action):
    await asyncio.sleep(seconds)
    await action()


async def _recover(estate, clients):
    """Wait for the market to come right by itself. The evidence is collected whether or not it does."""

    async def settled():
        status = await clients.status()
        return status["settled"] and not status["missing"] and not await estate.unsent()

    try:
        await estate.until_ready()
        await until("the market to settle, and the outboxes to empty", settled)
    except TimeoutError as error:
        await clients.collect()
        return [f"{error}: {await clients.status()}"]
    await collect_once_read(clients)
    return []


async def collect_once_read(clients):
    """Streamed records are not counted as in flight. So any that are missing get time to arrive."""

    async def read():
        await clients.collect()
        return audit(clients.evidence).keys().isdisjoint({"readings_stored", "bad_records_set_aside"})

    with suppress(TimeoutError):
        await until("the streamed records", read, seconds=60)
