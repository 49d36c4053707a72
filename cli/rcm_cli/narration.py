"""Decisions and their workings, printed for a person to read."""

import textwrap

import typer
from pydantic import JsonValue

from rcm_cli.printing import line_width, plain
from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Explanation


def say(
    text: str, indent: int = 0, *, colour: str | None = None, bold: bool = False, dim: bool = False
) -> None:
    margin = " " * indent
    wrapped = textwrap.fill(
        plain(text), line_width(), initial_indent=margin, subsequent_indent=margin + "  " * bool(indent)
    )
    typer.secho(wrapped, fg=colour, bold=bold, dim=dim)


def print_explanation(explanation: Explanation, indent: int) -> None:
    for working in explanation:
        say(f"{working.clause}: {working.finding}", indent)
        if working.arithmetic:
            say(working.arithmetic, indent + 2, dim=True)


def _print_result(name: str, value: JsonValue, indent: int) -> None:
    """A list of entries, such as the days of a range, gets a line for each."""
    entries = [entry for entry in value if isinstance(entry, dict)] if isinstance(value, list) else []
    if not entries:
        say(f"{name}: {plain(value)}", indent)
        return
    say(f"{name}:", indent)
    for entry in entries:
        given = {field: part for field, part in entry.items() if part not in (None, [])}
        say(", ".join(f"{field} {plain(part)}" for field, part in given.items()), indent + 2)


def _verdict(answer: Answer) -> str:
    if answer.ok is None:
        return "Waiting"
    return "Done" if answer.ok else f"Refused, {answer.reason}"


def print_answer(answer: Answer, indent: int = 0) -> None:
    # What the message has already said is not said again, so only its clause and arithmetic are left.
    said = [working for working in answer.explanation if working.finding in answer.message]
    cited = [answer.id] if answer.id and answer.id not in answer.message else []
    cited += dict.fromkeys(working.clause for working in said if not working.arithmetic)
    citation = f" ({'; '.join(cited)})" if cited else ""
    say(f"{_verdict(answer)}: {answer.message}{citation}", indent, colour="green" if answer.ok else "yellow")
    for warning in answer.warnings:
        say(f"Warning: {warning}", indent + 2, colour="yellow")
    for name, value in (answer.result or {}).items():
        _print_result(name, value, indent + 2)
    for working in answer.explanation:
        if working not in said:
            print_explanation((working,), indent + 2)
        elif working.arithmetic:
            say(f"{working.clause}: {working.arithmetic}", indent + 2)
