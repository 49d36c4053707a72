"""Decisions and their workings, printed for a person to read."""

import shutil
import textwrap

import typer

from rcm_cli.terminal import plain
from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Explanation

WIDEST = 100


def say(
    text: str, indent: int = 0, *, colour: str | None = None, bold: bool = False, dim: bool = False
) -> None:
    width = min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns)
    margin = " " * indent
    wrapped = textwrap.fill(
        plain(text), width, initial_indent=margin, subsequent_indent=margin + "  " * bool(indent)
    )
    typer.secho(wrapped, fg=colour, bold=bold, dim=dim)


def print_explanation(explanation: Explanation, indent: int) -> None:
    for working in explanation:
        say(f"{working.clause}: {working.finding}", indent)
        if working.arithmetic:
            say(working.arithmetic, indent + 2, dim=True)


def print_answer(answer: Answer, indent: int = 0) -> None:
    verdict = "Waiting" if answer.ok is None else "Done" if answer.ok else f"Refused, {answer.reason}"
    # What the message has already said is not said again, so only its clause and arithmetic are left.
    said = [working for working in answer.explanation if working.finding in answer.message]
    cited = [answer.id] if answer.id and answer.id not in answer.message else []
    cited += dict.fromkeys(working.clause for working in said if not working.arithmetic)
    citation = f" ({'; '.join(cited)})" if cited else ""
    say(f"{verdict}: {answer.message}{citation}", indent, colour="green" if answer.ok else "yellow")
    for warning in answer.warnings:
        say(f"Warning: {warning}", indent + 2, colour="yellow")
    for name, value in (answer.result or {}).items():
        say(f"{name}: {plain(value)}", indent + 2)
    for working in answer.explanation:
        if working not in said:
            print_explanation((working,), indent + 2)
        elif working.arithmetic:
            say(f"{working.clause}: {working.arithmetic}", indent + 2)
