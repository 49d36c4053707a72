"""A plan's steps as batches of keyed commands."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from uuid import uuid4

from rcm_contracts.comparisons import Comparison
from rcm_contracts.gateway import Answer, BatchItem
from rcm_files.plans import Step


@dataclass
class Order:
    step: Step
    identity: str
    attempt: int = 1
    comparison: Comparison = field(default_factory=Comparison)

    @cached_property
    def _fields(self) -> dict[str, object]:
        return self.step.command.model_dump(mode="json", exclude_unset=True)

    def item(self) -> BatchItem:
        key = f"import/{self.identity}/{self.attempt}"
        return BatchItem(command=self.step.command.message_name, fields=self._fields, key=key)


def is_spent(earlier: Answer | None) -> bool:
    """An old refusal that left no record does not stand: its cause may have been mended."""
    return earlier is not None and earlier.ok is False and earlier.id is None


def items(orders: Sequence[Order]) -> list[BatchItem]:
    return [order.item() for order in orders]


def batches(steps: Iterator[Step], most_commands: int, most_bytes: int) -> Iterator[list[Order]]:
    batch: list[Order] = []
    size = 0
    for step in steps:
        length = len(step.command.model_dump_json())
        if batch and (len(batch) == most_commands or size + length > most_bytes):
            yield batch
            batch, size = [], 0
        batch.append(Order(step, _identity(step)))
        size += length
    if batch:
        yield batch


def _identity(step: Step) -> str:
    """What must act only once is known by its content, however the file was saved."""
    if step.once is None:
        return uuid4().hex
    content = json.dumps(
        [step.command.message_name, step.command.model_dump(), step.once], default=_canonical
    )
    return hashlib.sha256(content.encode()).hexdigest()[:32]


def _canonical(value: object) -> str:
    return f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)
