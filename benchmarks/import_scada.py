"""Imports a month of five-minute SCADA, and then ten: python -m benchmarks.import_scada [MONTHS...]

Each goes through rcm import into an empty market of separate processes. The time runs until
every reading is stored and shown, and the totals are then checked. Linux only: peak memory comes from /proc.
"""

import argparse
import asyncio
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import psutil

from benchmarks.measure import cpu_seconds, peak_megabytes
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import Ground, empty_market, throwaway_ground
from rcm_contracts.calendar import AWST

FACILITIES = [f"EXAMPLE_UNIT{n:02}" for n in range(65)]
END = datetime(2024, 12, 1, 8, tzinfo=AWST)
DAYS_A_MONTH = 31


def generate(path: Path, months: int) -> tuple[Decimal, int]:
    """Write it as AEMO does, newest first, and return its total energy and its size."""
    chance = random.Random(months)
    total = 0
    with path.open("w") as file:
        file.write("Dispatch Interval,Facility Code,Average MWh,Extracted At\n")
        for n in range(1, months * DAYS_A_MONTH * 288 + 1):
            stamp = f"{END - n * timedelta(minutes=5):%d/%m/%Y %H:%M:%S}"
            for facility in FACILITIES:
                total += (kwh := chance.randrange(-300, 15_000))
                file.write(f'"{stamp}","{facility}",{kwh / 1000:.3f},\n')
    return Decimal(total) / 1000, path.stat().st_size


def run_import(path: Path, url: str, token: str) -> tuple[float, float]:
    """The importing process's peak memory in MB, and its processor time."""
    command = [sys.executable, "-m", "rcm_cli", "import", str(path)]
    process = subprocess.Popen(
        command, env=os.environ | {"RCM_URL": url, "RCM_TOKEN": token}, stdout=sys.stderr
    )
    # Its rusage would count this process's memory too, from before the exec.
    peak = 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        with suppress(OSError, IndexError, psutil.Error):
            peak = peak_megabytes(process.pid)
        time.sleep(0.05)
    if ended[1]:
        sys.exit("The import failed")
    return peak, ended[2].ru_utime + ended[2].ru_stime


async def measure(ground: Ground, path: Path, months: int) -> dict[str, float]:
    total, size = generate(path, months)
    async with (
        empty_market(ground, processes=True, clock=END) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        await market.do("register_participant", participant="EXAMPLE", name="Example Power")
        for facility in FACILITIES:
            await market.do(
                "register_facility", facility=facility, participant="EXAMPLE", kind="scheduled_generator"
            )
        services = {name: child.process.pid for name, child in stack.children.items()}
        began, cpu_before = time.perf_counter(), cpu_seconds(services).total()
        importer_mb, importer_seconds = await asyncio.to_thread(
            run_import, path, stack.url, stack.operator_token
        )
        await market.settle()
        seconds, services_seconds = time.perf_counter() - began, cpu_seconds(services).total() - cpu_before
        gateway_mb = peak_megabytes(stack.children["gateway"].process.pid)
        if (stored := sum(Decimal(day["mwh"]) for day in await market.show("metering"))) != total:
            sys.exit(f"The file holds {total} MWh, but {stored} were stored")
    return {
        "months": months,
        "file_mb": round(size / 1e6),
        "seconds": round(seconds, 1),
        "importer_cpu_seconds": round(importer_seconds, 1),
        "services_cpu_seconds": round(services_seconds, 1),
        "importer_peak_mb": importer_mb,
        "gateway_peak_mb": gateway_mb,
    }


async def main(sizes: list[int]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        async with throwaway_ground() as ground:
            for months in sizes:
                print(json.dumps(await measure(ground, Path(folder) / "scada.csv", months)), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("months", type=int, nargs="*", default=[1, 10])
    asyncio.run(main(parser.parse_args().months))
