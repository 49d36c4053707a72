"""The subcommands that run services: demo, up, serve and replay."""

import json
import sys
from collections.abc import Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from rcm_cli.errors import Trouble
from rcm_cli.suggestions import did_you_mean

if TYPE_CHECKING:
    from rcm_runtime.settings import Settings

T = TypeVar("T")

INTERRUPTED = 130

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for a program to read.")]


def run_to_end(main: Coroutine[Any, Any, T], log_level: str = "ERROR") -> T | None:
    from rcm_cli.serving import run_until_signalled
    from rcm_contracts.outcomes import Refused
    from rcm_runtime import logs
    from rcm_runtime.migrate import NewerData

    logs.configure(log_level)
    try:
        return run_until_signalled(main)
    except (Refused, NewerData, OSError) as error:
        raise Trouble(str(error)) from None


def settings_from_environment() -> "Settings":
    from pydantic import ValidationError

    from rcm_contracts.problems import cause
    from rcm_runtime.settings import Settings

    try:
        return Settings()
    except ValidationError as error:
        problems = (f"RCM_{str(each['loc'][0]).upper()}: {cause(each)}" for each in error.errors())
        raise Trouble("; ".join(problems)) from None


def demo() -> None:
    """Play a story on a throwaway market, and print what was decided and why."""
    from rcm_cli.demo import tell_story

    if run_to_end(tell_story()) is None:
        raise typer.Exit(INTERRUPTED)


def up(
    data: Annotated[Path, typer.Option(envvar="RCM_DATA", help="Where it keeps its data.")] = Path(".rcm"),
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8000, if that is free.")
    ] = None,
    clock: Annotated[
        str | None, typer.Option(help="Make a sandbox, whose clock starts here and moves when told.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Open on a sandbox with a story in it.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run everything on loopback until stopped."""
    from rcm_cli.up import run_market

    run_to_end(run_market(data, port, clock, demo=demo, as_json=as_json))


def serve(services: Annotated[list[str], typer.Argument(help="Their names, or all.")]) -> None:
    """Run services against the Kafka and PostgreSQL named in the RCM_* settings."""
    from rcm_cli import serving
    from rcm_contracts.topics import SERVICES

    names = list(SERVICES) if services == ["all"] else list(dict.fromkeys(services))
    if unknown := [name for name in names if name not in SERVICES]:
        hint = did_you_mean(unknown[0], SERVICES)
        raise Trouble(f"There is no service called {unknown[0]}.{hint} There are: {', '.join(SERVICES)}.")
    settings = settings_from_environment()
    run_to_end(serving.serve(names, settings), settings.log_level)


def replay(
    files: Annotated[list[Path], typer.Argument(help="YAML or JSON.")], as_json: AsJson = False
) -> None:
    """Run each scenario in an empty market, through the real services."""
    from contextlib import aclosing

    from rcm_cli import replay as replaying

    async def report() -> bool:
        passed = True
        async with aclosing(replaying.replay(files)) as results:
            async for path, scenario, steps in results:
                failures = [played.failure for played in steps if played.failure]
                passed &= not failures
                verdict = (
                    f"{'FAILED' if failures else 'passed'}  {path}: {scenario.title} ({len(steps)} steps)"
                )
                print(json.dumps([played.result for played in steps]) if as_json else verdict, flush=True)
                for failure in failures:
                    print(f"{path}: {failure}", file=sys.stderr)
        return passed

    passed = run_to_end(report())
    if passed is None:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if passed else 1)
