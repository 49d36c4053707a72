"""The register of timed duties. Each service shows the ones in its own procedure."""

from datetime import datetime
from typing import Literal, Self, get_args

from rcm_contracts.base import Row
from rcm_contracts.calendar import AnyInstant

ObligationStatus = Literal["open", "overdue", "met", "met_late", "cancelled"]
# Those of the Testing procedure, which alone can be waived.
TestingDuty = Literal[
    "verify_facility",
    "decide_curve",
    "supply_curve_information",
    "consult_on_curve",
    "name_temperature_source",
    "answer_calibration",
    "send_calibration_results",
    "second_test",
    "carried_over_test",
    "first_test_again",
    "agree_retest_date",
    "determine_test",
    "repeat_invalid_test",
    "retest",
    "set_retest_credits",
    "verification_test",
    "verification_evidence",
    "look_at_flagged_test",
    "decide_review",
    "announce_scheduling",
    "publish_test_report",
]
TESTING_DUTIES: frozenset[str] = frozenset(get_args(TestingDuty))


class Obligation(Row):
    """A timed duty: who owes it, under which step, by when, and how it stands."""

    view = "obligations"

    id: str
    duty: str
    step: str
    owed_by: str
    participant: str | None = None
    subject: str
    description: str
    due: AnyInstant
    status: ObligationStatus = "open"
    met_at: AnyInstant | None = None

    def key(self) -> str:
        return self.id

    def audience(self) -> tuple[str, ...]:
        return (self.participant,) if self.participant else ()

    def met(self, moment: datetime | None) -> Self:
        """This duty as met at that moment, or as it was if there is none yet."""
        if moment is None:
            return self
        return self.model_copy(
            update={"status": "met" if moment <= self.due else "met_late", "met_at": moment}
        )

    def cancelled(self) -> Self:
        return self.model_copy(update={"status": "cancelled"})

    def as_of(self, now: datetime) -> Self:
        """The gateway applies this on reading, so a duty falls overdue even while its service is down."""
        return (
            self.model_copy(update={"status": "overdue"})
            if self.status == "open" and now > self.due
            else self
        )
