"""What a request led to, in any service."""

from typing import Literal

from pydantic import Field

from rcm_contracts.base import Row
from rcm_contracts.calendar import AnyInstant

EffectKind = Literal["allocation_amended", "statement_revised", "test_flagged", "notice_sent"]


class EffectRow(Row):
    """What each request caused: allocations amended, statements revised, tests flagged and notices sent."""

    view = "effects"

    caused_by: int = Field(description="The request's place in the order of receipt")
    kind: EffectKind
    subject: str = Field(description="The allocation, month, test or notice")
    participant: str
    description: str
    at: AnyInstant

    def key(self) -> str:
        return f"{self.caused_by}/{self.kind}/{self.subject}/{self.participant}"
