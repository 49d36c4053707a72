"""The rcm command. Each subcommand imports what it needs when it runs, so the quick ones start quickly."""

import gc
import sys
from typing import Annotated, Any

import typer

from rcm_cli import administering, importing, running, schemas, send, show
from rcm_cli.errors import Trouble


class _App(typer.Typer):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # Imports make objects that live for good. Collecting among them took a third of every start.
        gc.set_threshold(10_000)
        try:
            return super().__call__(*args, **kwargs)
        except Trouble as trouble:
            sys.exit(f"rcm: {trouble}")
        finally:
            gc.freeze()  # nor need they be collected on the way out


app = _App(
    help="The Reserve Capacity Mechanism of Western Australia's electricity market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rcm {version('wem-rcm')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


for command in (running.demo, running.up, running.serve, running.replay):
    app.command()(command)
# Their --help depends on the command or view that is named.
app.command(add_help_option=False)(send.send)
app.command(add_help_option=False)(show.show)
app.command("check")(importing.check)
app.command("import")(importing.import_files)
app.command("schemas")(schemas.schemas)
app.command("setup")(administering.setup)
app.command("acls")(administering.acls)
