"""What importing a file comes to."""

import re
from typing import Literal

from pydantic import Field

from rcm_contracts.base import Model, Row, optional
from rcm_contracts.calendar import AnyInstant

_UNKNOWN = re.compile(r": unknown (?:facility|meter): ([^\s:]+)")


class Tally(Model):
    """What became of each row or, in a dry run, what would. They add up to the rows read."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0
    uncompared: int = Field(
        0, description="Stored in place of whatever was there, which could not be compared with them"
    )
    refused: int = 0
    undecided: int = Field(0, description="Not answered in time. In a dry run, only the real import can tell")
    left_out: int = Field(0, description="Not sent, as for an unknown facility or meter")

    @property
    def taken(self) -> int:
        return self.added + self.changed + self.unchanged + self.uncompared

    def in_words(self) -> dict[str, int]:
        words = {"unchanged": "left as they are", "uncompared": "over stored values", "left_out": "left out"}
        return {words.get(name, name): getattr(self, name) for name in Tally.model_fields}


class ImportResult(Model):
    ok: bool = Field(
        description="The file could be used and nothing in it was refused. It may still have problems"
    )
    file: str
    format: str | None = None
    rows: int = Field(0, description="Rows read. For meter data, complete Trading Intervals")
    done: int = Field(0, description="Commands carried out")
    repeated: int = Field(0, description="Commands that an earlier import had already carried out")
    refused: int = 0
    undecided: int = Field(0, description="Commands that are stored, but were not answered in time")
    unknown_facilities: tuple[str, ...] = ()
    unknown_meters: tuple[str, ...] = ()
    problems: tuple[str, ...] = Field((), description="Each with its file, line and cause, the gravest first")
    notes: tuple[str, ...] = Field(
        (), description="How the file was read, as in how many values were estimates"
    )
    summary: str | None = optional(None, "The outcome in one line")
    tally: Tally | None = optional()
    advice: tuple[str, ...] = optional((), "What to do next, the most pressing first")
    changes: tuple[str, ...] = optional((), "Each stored value that the file changes, and to what")

    @property
    def other_unknowns(self) -> list[str]:
        """The unknown facilities and meters that have no problem to themselves."""
        named = {found[1] for problem in self.problems if (found := _UNKNOWN.search(problem))}
        return [name for name in (*self.unknown_facilities, *self.unknown_meters) if name not in named]


class DryRun(ImportResult):
    """What importing a file would come to. Nothing has been stored, so no command is done."""

    dry_run: Literal[True] = True
    caveats: tuple[str, ...] = Field((), description="What only the real import can decide")


class UploadRow(ImportResult, Row):
    """Files uploaded to the gateway, and what came of each."""

    view = "uploads"

    id: str
    sender: str
    participant: str | None
    at: AnyInstant
    token_id: str | None = optional(None, "The token that sent it")

    def key(self) -> str:
        return self.id

    def audience(self) -> tuple[str, ...]:
        return (self.participant,) if self.participant else ()
