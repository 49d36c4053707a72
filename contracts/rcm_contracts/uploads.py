"""What importing a file comes to."""

from pydantic import Field

from rcm_contracts.base import Model, Row
from rcm_contracts.calendar import Instant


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
    problems: tuple[str, ...] = Field((), description="Each with its file, line and cause")
    notes: tuple[str, ...] = Field(
        (), description="How the file was read, as in how many values were estimates"
    )


class UploadRow(ImportResult, Row):
    """Files uploaded to the gateway, and what came of each."""

    view = "uploads"

    id: str
    sender: str
    participant: str | None
    at: Instant

    def key(self) -> str:
        return self.id

    def audience(self) -> tuple[str, ...]:
        return (self.participant,) if self.participant else ()
