"""rcm up: a whole market that keeps its data."""

import asyncio
import fcntl
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from rcm_cli.client import RUNNING, Running
from rcm_cli.demo import TO_TODAY, populate, story
from rcm_cli.driver import Driver
from rcm_cli.embedded.postgres import secret_in
from rcm_cli.embedded.processes import LOOPBACK, free_port
from rcm_cli.embedded.stack import Stack, Variables, ground, run_stack
from rcm_cli.errors import Trouble
from rcm_contracts.base import describe
from rcm_contracts.calendar import Instant, in_words
from rcm_contracts.topics import GATEWAY, NOTIFICATIONS

USUAL_PORT = 8000


def _choose_port(port: int | None) -> int:
    try:
        with socket.create_server((LOOPBACK, USUAL_PORT if port is None else port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if port is None:
            return free_port()
        raise Trouble(f"--port {port}: {os.strerror(error.errno or 0)}") from None


def _start_time(clock: str | None, demo: bool) -> datetime | None:
    if demo and clock:
        raise Trouble("--demo has a clock of its own, so leave out --clock.")
    try:
        return story().steps[0].at if demo else TypeAdapter(Instant | None).validate_python(clock)
    except ValidationError as error:
        raise Trouble(f"--clock: {describe(error).removeprefix('body: ')}") from None


@contextmanager
def _sole_use(data: Path) -> Iterator[None]:
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (data / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Trouble(
                f"Another rcm up is using {data}. Stop it, or choose another folder with --data."
            ) from None
        try:
            yield
        finally:
            (data / RUNNING).unlink(missing_ok=True)


def _keyring_passwords(data: Path) -> Variables:
    password = {"RCM_KEYRING_PASSWORD": secret_in(data / "keyring.password")}
    return {GATEWAY.subject: password, NOTIFICATIONS.subject: password}


async def run_market(data: Path, port: int | None, clock: str | None, *, demo: bool, as_json: bool) -> None:
    data, start = data.resolve(), _start_time(clock, demo)  # noqa: ASYNC240
    with _sole_use(data):
        port = _choose_port(port)
        async with ground(data) as base:
            token = secret_in(data / "operator.token")
            settings = base.settings(
                "postgres", port=port, clock=start, operator_token=token, topic_prefix="rcm"
            )
            async with run_stack(base, settings, processes=True, variables=_keyring_passwords(data)) as stack:
                async with Driver(stack.url, token) as driver:
                    # After a crash, what was acknowledged is decided before anyone is told that we are ready.
                    await driver.status(wait=60)
                    guests = await populate(driver, TO_TODAY) if demo else {}
                    status = await driver.status()
                running = Running(url=stack.url, operator_token=token, kafka=settings.kafka)
                (data / RUNNING).touch(0o600)
                (data / RUNNING).write_text(running.model_dump_json())
                sandbox = status.clock if status.sandbox else None
                print(
                    running.model_dump_json() if as_json else _welcome(running, data, sandbox, guests),
                    flush=True,
                )
                await _keep_running(stack)


def _welcome(running: Running, data: Path, sandbox: datetime | None, guests: dict[str, str]) -> str:
    lines = {
        "Console": running.url,
        "API": f"{running.url}/docs",
        "Kafka": running.kafka,
        "Data and logs": str(data),
        "Clock": f"a sandbox, at {in_words(sandbox)}" if sandbox else "the real one",
    }
    tokens = {"the operator": running.operator_token, **guests}
    return "\n".join(
        [
            "The market is running. Ctrl-C stops it.\n",
            *(f"  {name:14} {value}" for name, value in lines.items()),
            "\nOpen the console, and sign in with the token of:\n",
            *(f"  {name:14} {token}" for name, token in tokens.items()),
        ]
    )


async def _keep_running(stack: Stack) -> None:
    """Start a service again if it dies. Without the database or the broker, stop."""
    while True:
        await asyncio.sleep(1)
        for child in stack.ground.children:
            if not child.running:
                raise child.failure()
        for service, child in list(stack.children.items()):
            if not child.running:
                print(f"{child.name} stopped, and is starting again. See {child.log}.", file=sys.stderr)
                await stack.stop(service)
                await stack.start(service)
