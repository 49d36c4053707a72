"""What AEMO's routes take and give, under AEMO's names."""

from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, RootModel, WithJsonSchema, model_validator
from pydantic.alias_generators import to_camel

from rcm_contracts.allocations import MAX_TEMPLATES, Template
from rcm_contracts.base import Code, Strict
from rcm_contracts.calendar import Day, Instant
from rcm_contracts.problems import pattern
from rcm_contracts.quantities import PositiveCredits
from rcm_gateway.views.filters import within_calendar

# Of an allocation or template that did not come by these routes.
DEFAULT_ENTITY_TYPE = "Facility"

Int32 = Annotated[int, Field(ge=-(2**31), le=2**31 - 1, json_schema_extra={"format": "int32"})]
JsonNumber = Annotated[Decimal, WithJsonSchema({"type": "number"})]
EntityType = Annotated[
    str, Field(pattern=pattern(r"^[^\x00]*$", "must not have a null character"), max_length=200)
]
FirstDay = Annotated[Day, BeforeValidator(partial(within_calendar, end="from"))]
LastDay = Annotated[Day, BeforeValidator(partial(within_calendar, end="to"))]


class _Taken(Strict):
    model_config = ConfigDict(alias_generator=to_camel)


class AemoSubmission(_Taken):
    entity_code: Code = Field(description="A facility's code")
    entity_type: EntityType | None = Field(DEFAULT_ENTITY_TYPE, description="It is kept, and has no effect")
    target_participant_code: Code
    peak_capacity_credits: PositiveCredits

    def template(self) -> Template:
        return Template(
            facility=self.entity_code,
            recipient=self.target_participant_code,
            credits=self.peak_capacity_credits,
        )


class AemoTemplate(AemoSubmission):
    order: Int32 = Field(description="The lowest is submitted first")


class AemoTemplates(RootModel[Annotated[list[AemoTemplate], Field(max_length=MAX_TEMPLATES)]]):
    pass


class ParticipantQuery(_Taken):
    participant_code: Code | None = Field(None, description="By default the sender")


class DaysQuery(ParticipantQuery):
    trading_day_from: FirstDay | None = None
    trading_day_to: LastDay | None = Field(None, description="It is included")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.trading_day_from and self.trading_day_to and self.trading_day_to < self.trading_day_from:
            raise ValueError("tradingDayTo must not be before tradingDayFrom")
        return self


class AsAtQuery(_Taken):
    as_at: Instant | None = Field(None, description="AWST. By default the market's time")


class Given(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        defer_build=True,
        alias_generator=to_camel,
        validate_by_name=True,
        serialize_by_alias=True,
    )


class AemoNothing(Given):
    pass


class AemoTerms(Given):
    entity_code: str
    entity_type: str | None
    target_participant_code: str
    peak_capacity_credits: JsonNumber


class AemoAllocation(AemoTerms):
    id: Int32
    capacity_year: int
    trading_day: date
    participant_code: str
    status: str = Field(description="APPROVED, REJECTED or WITHDRAWN")


class AemoListedAllocation(AemoAllocation):
    last_action_result: str = Field(description="Its last change, or why it was rejected, in capitals")


class AemoAllocations(Given):
    allocations: list[AemoListedAllocation]


class AemoStandingItem(AemoTerms):
    order: Int32


class AemoStandingList(Given):
    capacity_year: int
    participant_code: str
    standing_submission_items: list[AemoStandingItem]


class AemoStandingLists(Given):
    standing_submissions: list[AemoStandingList]


class AemoWindow(Given):
    trading_day: date
    cca_window_open: datetime
    cca_window_close: datetime


class AemoOpenDays(Given):
    open_trading_days: list[date]
