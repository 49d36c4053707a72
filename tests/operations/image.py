"""Checks a virtual environment that is installed as the image's is: python -m tests.operations.image VENV."""

import asyncio
import subprocess
import sys
from pathlib import Path

from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import Child, listening, until
from rcm_cli.embedded.stack import environment, throwaway_ground


def check_embedded_stack_is_left_out(venv):
    assert not [*venv.rglob("tansu"), *venv.rglob("initdb")]
    for command in ("up", "demo"):
        refused = subprocess.run([venv / "bin/rcm", command], cwd=venv, capture_output=True, text=True)
        assert refused.returncode == 1
        assert refused.stderr.startswith("rcm: The embedded broker and database are not installed."), refused


async def check_it_serves_a_market(venv):
    rcm = venv / "bin/rcm"
    async with throwaway_ground() as base:
        settings = base.settings("postgres")
        variables = environment(settings)
        setup = Child("rcm setup", [rcm, "setup", "--no-roles"], base.logs / "setup.log", env=variables)
        assert await setup.finish(120) == 0, setup.failure()

        variables["RCM_SET_UP"] = "false"
        services = Child("rcm serve", [rcm, "serve", "all"], base.logs / "serve.log", env=variables)
        try:
            await until(lambda: listening(settings.port), "The gateway", [services])
            url, token = f"http://{settings.host}:{settings.port}", settings.operator_token.get_secret_value()
            async with Driver(url, token) as market:
                answer = await market.do("register_participant", participant="KARRI", name="Karri")
                assert answer.ok, answer
        finally:
            await services.stop()


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    check_embedded_stack_is_left_out(folder)
    asyncio.run(check_it_serves_a_market(folder))
    print("Without the embedded broker and database, it sets up and serves a market.")
