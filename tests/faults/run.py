"""One seed's run: load, faults, recovery with no help, and the audit."""

import asyncio
import json
from contextlib import aclosing, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from time import monotonic

from tests.faults.auditor import audit
from tests.faults.checks.readings import bad_records_set_aside, readings_stored
from tests.faults.estate import running_estate, until
from tests.faults.evidence import Evidence
from tests.faults.faults import Faults
from tests.faults.load.clients import Clients
from tests.faults.load.whole import Load


@dataclass
class Result:
    findings: dict[str, list[str]]
    figures: str

    def __str__(self):
        found = [f"\n  {check}: {finding}" for check, each in self.findings.items() for finding in each[:5]]
        return f"{'FAILED' if self.findings else 'passed'}: {self.figures}{''.join(found)}"


async def fault_run(folder, seed, length):
    """The folder gets each process's log, faults.log, and the evidence."""
    began, evidence, stop = monotonic(), Evidence(), asyncio.Event()

    def note(event):
        with (folder / "faults.log").open("a") as log:
            print(datetime.now(UTC).isoformat(timespec="milliseconds"), event, file=log)

    note("start")
    async with running_estate(folder) as estate:
        clients = Clients(estate.gateways, estate.token, evidence, seed)
        faults = Faults(estate, clients, seed, length, note)
        load = Load(clients, estate.kafka.address, "rcm")
        async with aclosing(clients.http):
            await load.set_up()
            note("load begins")
            async with asyncio.TaskGroup() as group:
                group.create_task(load.run(stop))
                await faults.inflict()
                note("faults end")
                mended = monotonic()
                await asyncio.sleep(5)
                stop.set()
            note("load ends")
            troubles = await _recover(estate, clients)
            recovery = monotonic() - mended
            note("recovered")
            try:
                await load.read_events(folder)
            finally:
                (folder / "evidence.json").write_text(json.dumps(asdict(evidence), default=str))
    findings, views = audit(evidence), evidence.views
    others = {"recovery": troubles, "replicas": faults.findings}
    findings |= {name: each for name, each in others.items() if each}
    return Result(
        findings,
        f"{len(evidence.sent)} commands ({clients.retries} retries), "
        f"{len(views['margin_checks'])} margin checks, {len(views['notices'])} notices, "
        f"{len(evidence.readings)} readings, {len(evidence.events)} events, "
        f"{len(views['excesses'])} excesses, {len(views['refunds'])} refunds, {load.litter.repeats} repeats, "
        f"{len(views['dead_letters'])} dead letters; "
        f"a waiting service used at most {faults.busiest:.1%} of a core; "
        f"a gateway with silent connections took at most {max(p.seconds for p in evidence.probes):.1f} s; "
        f"drained {recovery:.0f} s after the last fault; {monotonic() - began:.0f} s in all",
    )


async def _recover(estate, clients):
    """Wait for the market to come right by itself. The evidence is collected whether or not it does."""

    async def settled():
        status = await clients.status()
        return status["settled"] and not status["missing"] and not await estate.unsent()

    try:
        await estate.until_ready()
        await _until_read(clients)
        await until("the market to settle, and the outboxes to empty", settled)
    except TimeoutError as error:
        return [f"{error}: {await clients.status()}"]
    finally:
        await clients.collect()
    return []


async def _until_read(clients):
    """Streamed records are not counted as in flight. So any that are missing get time to arrive."""

    async def read():
        evidence = clients.evidence
        evidence.views |= {name: await clients.view(name) for name in ("metering", "dead_letters")}
        return not any((*readings_stored(evidence, None), *bad_records_set_aside(evidence, None)))

    with suppress(TimeoutError):
        await until("the streamed records", read, seconds=60)
