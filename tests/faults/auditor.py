"""The guarantees, checked from outside. Nothing here, in checks, models or evidence imports the product."""

from tests.faults.checks import allocations, commands, events, exercise, readings, refunds
from tests.faults.models import refunds as refund_model
from tests.faults.models.daily import Daily
from tests.faults.models.monthly import Monthly
from tests.faults.models.register import Register

CHECKS = (
    exercise.enough_happened,
    commands.one_outcome,
    commands.order_of_receipt,
    commands.notices_once,
    commands.undos_on_record,
    commands.answered_in_time,
    allocations.allocations_as_modelled,
    allocations.lists_converted_once,
    allocations.corrections_reached_every_day,
    allocations.no_excess,
    allocations.margins_saw_every_booking,
    readings.readings_stored,
    readings.bad_records_set_aside,
    refunds.refunds_recomputed,
    refunds.statements_issued,
    events.events_match_views,
    events.sequences_grow,
    events.settlement_agrees,
)


class Expected:
    """What the models make of the journal."""

    def __init__(self, evidence, parts):
        views = evidence.views
        self.parts = parts
        self.journal = sorted(views["requests"], key=lambda entry: entry["request"])
        converted = (row for row in views["allocations"] if row["origin"] == "standing_list")
        ids = {(row["facility"], row["period"], row["recipient"]): row["id"] for row in converted}
        self.daily = Daily(self.journal, ids, evidence.clock)
        others = [entry for entry in self.journal if entry["request"] not in self.daily.reasons]
        verdicts = {check["request"]: check["passed"] for check in views["margin_checks"]}
        self.monthly = Monthly(others, verdicts, evidence.clock)
        self.refunds = refund_model.refunds(self.journal, Register(self.journal), evidence.readings)


def audit(evidence, parts=tuple(exercise.PARTS)):
    """What each failing check found, by its name. A run with less than the whole load names its parts."""
    expected = Expected(evidence, parts)
    found = {check.__name__: list(check(evidence, expected)) for check in CHECKS}
    return {name: findings for name, findings in found.items() if findings}
