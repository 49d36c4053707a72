"""One sender's heavy requests, from a process of its own: python -m benchmarks.noise KIND SECONDS.

Each of its clients repeats one request until the time is up, and then the process ends.
"""

import asyncio
import json
import sys
from collections.abc import Callable
from datetime import date, datetime, timedelta
from time import monotonic
from typing import NamedTuple

import httpx
import uvloop

from benchmarks.measure import check
from benchmarks.reads import sign_in
from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import LOOPBACK
from rcm_contracts.allocation_ranges import MAX_RANGE_DAYS
from rcm_contracts.base import MAX_INTERVALS, OPERATOR
from rcm_contracts.calendar import AWST, DAY, INTERVAL
from rcm_gateway.comparing.batches import MAX_COMPARED_INTERVALS
from rcm_gateway.intake import MAX_BATCH_DAYS
from rcm_runtime.settings import Settings

NOISY = "NOISY"
CLIENTS = 30
UPLOADED_READINGS = 5_000

_READINGS_START = datetime(2024, 1, 1, 8, tzinfo=AWST)


def year_ahead(provider: str, first_day: date) -> dict[str, str]:
    last_day = first_day + (MAX_RANGE_DAYS - 1) * DAY
    terms = {"facility": f"{provider}_GT1", "recipient": "RETAIL", "credits": "0.001"}
    return terms | {"first_day": str(first_day), "last_day": str(last_day)}


def first_open_day() -> date:
    return (datetime.now(AWST) + timedelta(days=7)).date()


def _batch(command: str, fields: object, count: int) -> bytes:
    batch = {"commands": [{"command": command, "fields": fields}] * count}
    return json.dumps(batch, separators=(",", ":")).encode()


def _largest_comparison() -> bytes:
    fields = {"facility": f"{NOISY}_GT1", "start": str(_READINGS_START), "mwh": [1] * MAX_INTERVALS}
    return _batch("record_readings", fields, MAX_COMPARED_INTERVALS // MAX_INTERVALS)


def _largest_batch() -> bytes:
    days = year_ahead(NOISY, first_open_day())
    return _batch("preview_allocation_range", days, MAX_BATCH_DAYS // MAX_RANGE_DAYS)


def _readings_file() -> bytes:
    starts = (_READINGS_START + n * INTERVAL for n in range(UPLOADED_READINGS))
    lines = ["Facility,Start,MWh", *(f"{NOISY}_GT1,{at:%Y-%m-%d %H:%M},1.5" for at in starts)]
    return "\n".join(lines).encode()


class Noise(NamedTuple):
    path: str
    body: Callable[[], bytes] | None = None
    by: str = NOISY
    clients: int = CLIENTS
    has_bad_token: bool = False


KINDS = {
    "downloads": Noise("/v1/allocations?format=csv"),
    "pages": Noise("/v1/allocations?limit=1000&sort=credits"),
    "console": Noise("/allocations"),
    "comparisons": Noise("/v1/batch/compare", _largest_comparison, by=OPERATOR),
    "uploads": Noise("/v1/uploads", _readings_file, by=OPERATOR),
    "batch": Noise("/v1/batch", _largest_batch, clients=1),
    "bad_tokens": Noise("/v1/allocations", has_bad_token=True),
}


async def _repeat(client: httpx.AsyncClient, noise: Noise, body: bytes | None, until: float) -> int:
    count, expected = 0, (401, 429) if noise.has_bad_token else (200,)
    while monotonic() < until:
        response = await client.request("POST" if body else "GET", noise.path, content=body)
        check(response.status_code in expected, f"{noise.path} gave {response.text[:500]}")
        count += 1
    return count


async def main(noise: Noise, seconds: float) -> None:
    settings = Settings()  # type: ignore[call-arg]
    assert settings.operator_token
    async with Driver(
        f"http://{LOOPBACK}:{settings.port}", settings.operator_token.get_secret_value()
    ) as market:
        client, body = await market.client(noise.by), noise.body() if noise.body else None
        await sign_in(client)
        if noise.has_bad_token:
            client.headers["Authorization"] = "Bearer rcm_guess"
        print(json.dumps({"event": "started"}), flush=True)
        until = monotonic() + seconds
        counts = await asyncio.gather(*(_repeat(client, noise, body, until) for _ in range(noise.clients)))
    print(json.dumps({"event": "finished", "requests": sum(counts)}), flush=True)


if __name__ == "__main__":
    uvloop.run(main(KINDS[sys.argv[1]], float(sys.argv[2])))
