"""What earlier rows of an import have set, laid over the gateway's comparisons.

A real import goes by this as a dry run does, which is why the two count alike.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from rcm_contracts.allocations import SubmitAllocation
from rcm_contracts.calendar import is_month
from rcm_contracts.comparisons import Comparison, Effect, Part
from rcm_contracts.gateway import Answer, BatchAnswer
from rcm_contracts.quantities import figure
from rcm_contracts.registry import RegisterFacility
from rcm_contracts.registry_views import FacilityRow
from rcm_files.orders import Order


@dataclass(slots=True)
class _Set:
    """A subject that this import has set."""

    source: object
    first_effect: Effect
    values: dict[str, str | None] = field(default_factory=dict)  # by scope


class Forecast:
    def __init__(self) -> None:
        self._set: dict[str, _Set] = {}
        # The rest is what a dry run must imagine, and a real import reads back from the gateway.
        self._registrations: list[RegisterFacility] = []
        self._answers: dict[str, Answer] = {}
        self._taken: dict[tuple[str, str], Decimal] = defaultdict(Decimal)

    def parts(self, comparison: Comparison, source: object) -> list[Part]:
        """The source is whatever the command was planned from. Its rows never overlap each other."""
        return [self._revised(part, source) for part in comparison.parts]

    def _revised(self, part: Part, source: object) -> Part:
        earlier = self._set.get(part.subject)
        if earlier is None or (earlier.source == source and not part.summarised):
            return part
        effect: Effect = "uncompared"
        held = None
        if part.summarised:
            effect = earlier.first_effect if earlier.source == source else "uncompared"
        elif part.scope in earlier.values:
            held = earlier.values[part.scope]
            effect = "unchanged" if held == part.value else "changed"
        return part.model_copy(update={"effect": effect, "held": held})

    def keep(self, parts: Iterable[Part], source: object) -> None:
        for part in parts:
            earlier = self._set.setdefault(part.subject, _Set(source, part.effect))
            if not part.summarised:
                earlier.values[part.scope] = part.value

    def facilities(self, registered: Iterable[FacilityRow]) -> list[FacilityRow]:
        """With those that a dry run has come to, and their meters."""
        rows = {row.facility: row for row in registered}
        for command in self._registrations:
            rows[command.facility] = _registered(command, rows.get(command.facility))
        return list(rows.values())

    def refusal(self, comparison: Comparison) -> Answer | None:
        return None if comparison.lacks in self._set else comparison.refusal

    def answer(self, order: Order) -> Answer:
        """What the gateway would answer. Its ok is null where only the service can tell."""
        if earlier := order.comparison.earlier or self._answers.get(order.identity):
            return BatchAnswer(**dict(earlier) | {"repeated": True})
        answer = self._first_answer(order)
        if order.step.once is not None and answer.ok is not False:
            self._answers[order.identity] = answer
        return answer

    def _first_answer(self, order: Order) -> Answer:
        command, comparison = order.step.command, order.comparison
        if refusal := self.refusal(comparison):
            return refusal
        if isinstance(command, SubmitAllocation) and comparison.free is not None:
            return self._submitted(command, comparison.free)
        if isinstance(command, RegisterFacility):
            self._registrations.append(command)
        return Answer(ok=True if comparison.parts else None, message="")

    def _submitted(self, command: SubmitAllocation, free: Decimal) -> Answer:
        book = command.facility, command.period
        free -= self._taken[book]
        if command.credits > free:
            message = (
                f"{command.facility} would have {figure(free)} credits free for {command.period}, "
                f"and this needs {figure(command.credits)}."
            )
            return Answer(ok=False, reason="insufficient_credits", message=message)
        if is_month(command.period):
            return Answer(ok=None, message="")
        self._taken[book] += command.credits
        return Answer(ok=True, message="")


def _registered(command: RegisterFacility, before: FacilityRow | None) -> FacilityRow:
    blank = FacilityRow(
        participant=command.participant,
        facility=command.facility,
        kind=command.kind,
        fuels=(),
        meters=(),
        has_curve=False,
        certified_hours=None,
        availability=None,
        stipulated_default_load=None,
    )
    row = before or blank
    return row.model_copy(
        update={
            "participant": command.participant,
            "kind": command.kind,
            "fuels": command.fuels or row.fuels,
            "meters": command.meters or row.meters,
            "storage_intervals": command.storage_intervals or row.storage_intervals,
            "other_meters": (*row.other_meters, *row.meters),
        }
    )


def effect_of(parts: Iterable[Part]) -> Effect:
    """Of a whole command. To add a facility is to add its facts too."""
    effects = {part.effect for part in parts}
    gravest: tuple[Effect, ...] = ("added", "changed", "uncompared")
    return next((effect for effect in gravest if effect in effects), "unchanged")
