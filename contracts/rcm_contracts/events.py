"""What the services publish for the operator's other systems: rows of their views, as CloudEvents."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, Self
from uuid import UUID, uuid5

from pydantic import AwareDatetime, ConfigDict, Field, field_validator

from rcm_contracts import allocations, paperwork, prudential, refunds, registry_views, testing
from rcm_contracts.base import Command, Identifier, Message, Model, Row
from rcm_contracts.calendar import AWST
from rcm_contracts.delivery import SEQUENCER
from rcm_contracts.effects import EffectRow
from rcm_contracts.notifications import Notice
from rcm_contracts.obligations import Obligation
from rcm_contracts.secret_fields import withhold_secrets
from rcm_contracts.topics import GATEWAY

# A view is public only once it is listed here.
PUBLISHED_BY: dict[str, tuple[type[Row], ...]] = {
    "registry": (
        registry_views.ParticipantRow,
        registry_views.FacilityRow,
        registry_views.FacilityHistoryRow,
        registry_views.EntryRow,
        registry_views.OutageRow,
        registry_views.PriceRow,
        registry_views.HolidayRow,
    ),
    "allocations": (
        allocations.AllocationRow,
        allocations.AllocationHistoryRow,
        allocations.PositionRow,
        allocations.ExcessRow,
        allocations.StandingListRow,
        Obligation,
        EffectRow,
    ),
    "prudential": (prudential.MarginRow, prudential.MarginCheckRow),
    "testing": (
        testing.CapacityTestRow,
        testing.ObservationRow,
        testing.ActivationRow,
        testing.DispatchRow,
        testing.RetestRow,
        testing.ReviewRow,
        paperwork.CurveSubmissionRow,
        paperwork.ConsultationRow,
        paperwork.TemperatureSourceRow,
        paperwork.CalibrationRow,
        paperwork.AnnouncementRow,
        paperwork.QuarterlyReportRow,
        Obligation,
        EffectRow,
    ),
    "refunds": (refunds.Refund, refunds.RefundLine, refunds.RefundStatement, EffectRow),
    "notifications": (Notice, EffectRow),
}
PUBLISHED = {row.view: row for rows in PUBLISHED_BY.values() for row in rows}

SEQUENCE_DIGITS = 20

_TYPE_PREFIX = "rcm."
_ID_NAMESPACE = UUID("5d1f0c0e-6b0a-4f43-9a57-3c7e2b8d41a6")


def event_type(view: str) -> str:
    return _TYPE_PREFIX + view


def without_secrets(row: Row) -> Row:
    """A row as an event gives it. Of a webhook, that is only its scheme, host and port."""
    return withhold_secrets(row)


class EventHeaders(Model):
    """A record's headers: the attributes of a CloudEvent 1.0, in Kafka's binary mode."""

    model_config = ConfigDict(extra="ignore", json_schema_serialization_defaults_required=True)

    ce_specversion: Literal["1.0"] = "1.0"
    ce_id: str = Field(description="The same on every repeat")
    ce_source: str = Field(description="The service")
    ce_type: str = Field(description="'rcm.' and the view's name")
    ce_subject: str = Field(description="The row's key, which is also the record's")
    ce_sequence: str = Field(
        pattern=f"^[0-9]{{{SEQUENCE_DIGITS}}}$",
        description="It grows for each type and key, so the greatest is the latest",
    )
    ce_time: AwareDatetime = Field(description="Market time")
    content_type: Literal["application/json"] = Field("application/json", alias="content-type")

    @classmethod
    def of(cls, service: str, view: str, key: str, sequence: int, at: datetime) -> Self:
        return cls(
            ce_id=str(uuid5(_ID_NAMESPACE, f"{service} {view} {sequence} {key}")),
            ce_source=service,
            ce_type=event_type(view),
            ce_subject=key,
            ce_sequence=f"{sequence:0{SEQUENCE_DIGITS}}",
            ce_time=at.astimezone(AWST),
        )

    @property
    def view(self) -> str:
        return self.ce_type.removeprefix(_TYPE_PREFIX)

    def encode(self) -> list[tuple[str, bytes]]:
        return [(name, text.encode()) for name, text in self.model_dump(mode="json", by_alias=True).items()]

    @classmethod
    def decode(cls, headers: Iterable[tuple[str, bytes]]) -> Self:
        return cls.model_validate({name: value.decode() for name, value in headers})


class RepublishEvents(Command):
    """Publish the latest event for each key again, for a new consumer or a broker that lost its data."""

    topic = GATEWAY

    view: Identifier | None = Field(None, description="Only this view's events. By default, every view's")

    @field_validator("view")
    @classmethod
    def _is_published(cls, view: str | None) -> str | None:
        if view is not None and view not in PUBLISHED:
            raise ValueError(f"must be a view that has events, such as allocations; {view} has none")
        return view

    def routing_key(self) -> str:
        """It falls in the sequencer's lane, whose messages count as in flight."""
        return SEQUENCER


class RepublishViews(Message):
    """The gateway asks a service to publish the latest events of these views again."""

    views: tuple[str, ...]
