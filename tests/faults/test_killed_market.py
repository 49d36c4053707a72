"""The whole of rcm up is killed under load. Its broker keeps everything in memory, so it comes back empty."""

import asyncio
import json
import sys
from contextlib import aclosing, suppress

import psutil

from rcm_cli.embedded.processes import Child, free_port, listening
from tests.faults.auditor import audit
from tests.faults.estate import until
from tests.faults.evidence import START, Evidence
from tests.faults.load import meters
from tests.faults.load.clients import Clients
from tests.faults.load.monthly import MonthlyLoad


def up(folder, port, name):
    options = ["--json", "--data", folder / "market", "--port", str(port), "--clock", START]
    return Child("rcm up", [sys.executable, "-P", "-m", "rcm_cli", "up", *options], folder / f"{name}.log")


async def announcement(child):
    async def announced():
        if not child.running:
            raise child.failure()
        return "}\n" in child.log.read_text()

    await until("rcm up", announced)
    return next(json.loads(line) for line in child.log.read_text().splitlines() if line.startswith("{"))


def kill_whole(child):
    parent = psutil.Process(child.process.pid)
    family = [parent, *parent.children(recursive=True)]
    # Stopped first, so that none of them sees another die and tidies up.
    for end in (psutil.Process.suspend, psutil.Process.kill):
        for process in family:
            with suppress(psutil.NoSuchProcess):
                end(process)
    child.process.wait()


async def test_nothing_acknowledged_is_lost_or_doubled_when_rcm_up_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("RCM_ANSWER_SECONDS", "0")  # so that commands are acknowledged before they are decided
    port, evidence, stop = free_port(), Evidence(), asyncio.Event()
    child = up(tmp_path, port, "first")
    running = await announcement(child)
    clients = Clients(lambda: [running["url"]], running["operator_token"], evidence, seed=0)
    monthly = MonthlyLoad(clients)

    async def more_than(count):
        async def reached():
            return len(evidence.sent) > count

        await until(f"{count} commands", reached)

    try:
        async with aclosing(clients.http):
            await monthly.set_up()
            async with asyncio.TaskGroup() as load:
                load.create_task(monthly.run(stop, 0.1))
                load.create_task(meters.post(clients, stop, 0.1))
                await more_than(200)
                kill_whole(child)
                unanswered = [
                    sent for sent in evidence.sent if sent.answers and sent.answers[-1]["ok"] is None
                ]
                child = up(tmp_path, port, "second")
                await until("the gateway", lambda: listening(port))
                await more_than(len(evidence.sent) + 100)
                stop.set()
            # Only now, because it waits for a settled market, which a steady load can put off for a minute.
            await announcement(child)
            status = await clients.call("operator", "GET", "/v1/status", params={"wait": 120}, timeout=130)
            assert status["settled"]
            await clients.collect()
    finally:
        await child.stop()

    assert unanswered
    assert audit(evidence, parts=["monthly"]) == {}
