"""The change feed: how a sender with no access to Kafka follows its views."""

from pydantic import Field, JsonValue

from rcm_contracts.base import Model

MAX_WAIT_SECONDS = 300


class Change(Model):
    view: str
    key: str = Field(description="Unique within the view. It is the row's id, where it has one")
    row: dict[str, JsonValue] | None = Field(
        description="As the view now shows it. Null if it is gone, or is no longer the sender's to see"
    )


class Changes(Model):
    changes: list[Change] = Field(description="Oldest first. A row that changed many times comes once")
    cursor: str = Field(description="Pass it as after for what follows")
