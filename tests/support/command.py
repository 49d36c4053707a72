"""Running the installed rcm command."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

BIN = Path(sys.executable).parent


def environment(**extra):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RCM_")}
    return inherited | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"} | extra


def rcm(*arguments, cwd=None, **extra):
    command = [BIN / "rcm", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=environment(**extra), timeout=300
    )


@contextmanager
def rcm_up(folder, *arguments):
    """Gives the process, and what it printed once ready."""
    command = [BIN / "rcm", "up", "--json", "--port", "0", *arguments]
    with subprocess.Popen(
        command, cwd=folder, env=environment(), stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process, json.loads(process.stdout.readline())
        finally:
            process.terminate()
