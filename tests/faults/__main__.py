"""The long fault run: python -m tests.faults --seeds 1-10"""

import argparse
import asyncio
import logging
import shutil
import sys
import tempfile
import traceback
from pathlib import Path

from tests.faults.faults import LONG, SHORT
from tests.faults.run import fault_run
from tests.support.seeds import seeds


def passes(seed, length, keep):
    folder = Path(tempfile.mkdtemp(prefix=f"rcm-faults-{seed}-"))
    try:
        result = asyncio.run(fault_run(folder, seed, length))
        passed, summary = not result.findings, str(result)
    except Exception as error:
        traceback.print_exc()
        passed, summary = False, f"FAILED: {error!r}"
    print(f"seed {seed} {summary}", flush=True)
    if passed and not keep:
        shutil.rmtree(folder)
    else:
        print(f"  The logs are in {folder}", flush=True)
    return passed


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.faults", description="Seeded faults, audited.")
    parser.add_argument("--seeds", type=seeds, default="1-10", help="such as 3, 1-10 or 2,5-7")
    parser.add_argument("--short", action="store_true", help="the length that make test-kafka runs")
    parser.add_argument("--keep", action="store_true", help="keep the logs of a seed that passes")
    options = parser.parse_args()
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    results = [passes(seed, SHORT if options.short else LONG, options.keep) for seed in options.seeds]
    sys.exit(not all(results))


main()
