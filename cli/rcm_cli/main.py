"""The rcm command. Each subcommand imports what it needs when it runs, so the quick ones start quickly."""

import sys
from typing import Any

import typer

from rcm_cli import administering, importing, running, schemas, terminal
from rcm_cli.errors import Trouble


class _App(typer.Typer):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().__call__(*args, **kwargs)
        except Trouble as trouble:
            sys.exit(f"rcm: {trouble}")


app = _App(
    help="The Reserve Capacity Mechanism of Western Australia's electricity market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for command in (running.demo, running.up, running.serve, running.replay, terminal.send, terminal.show):
    app.command()(command)
app.command("check")(importing.check)
app.command("import")(importing.import_files)
app.command("schemas")(schemas.schemas)
app.command("setup")(administering.setup)
app.command("acls")(administering.acls)
