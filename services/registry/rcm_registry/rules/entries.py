"""The register is what its entries add up to. One table gives each kind of entry its rule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from rcm_contracts import registry as contracts
from rcm_contracts.base import Message
from rcm_contracts.calendar import DAY, trading_day, year_start
from rcm_contracts.facilities import Facility
from rcm_contracts.registry_edits import EditFacility, EditOutage
from rcm_contracts.standing import Kept, Market, Record, Removed
from rcm_registry.rules import (
    facilities,
    figures,
    outage_versions,
    outages,
    parameters,
    participants,
    windows,
)
from rcm_registry.rules.change import Change
from rcm_registry.rules.outages import During

# Windows and parameters each limit what the other may be, so they add up together.
CALENDAR = "calendar"

Part = Literal["facts", "figures", "outages"]
_FIGURES = (contracts.AssignCredits, contracts.ChangeCredits, contracts.SetRelevantDemand, contracts.SetPrice)


class Opening(Message):
    """A record as a release that kept no entries left it."""

    record: Annotated[Kept, Field(discriminator="record")]


class FromLaterRelease(Message):
    """A kind of entry that this release does not know, met after a rollback."""


RULES: dict[type[Message], Callable[[Market, Any, datetime], Change]] = {
    contracts.RegisterParticipant: participants.register,
    contracts.RegisterFacility: facilities.register,
    EditFacility: facilities.edit,
    contracts.TransferFacility: facilities.transfer,
    contracts.AdoptCurve: facilities.adopt_curve,
    contracts.AssignCredits: figures.assign,
    contracts.ChangeCredits: figures.change,
    contracts.SetRelevantDemand: figures.set_relevant_demand,
    contracts.SetPrice: figures.set_price,
    contracts.PublishMonthWindow: windows.publish_month,
    contracts.PublishDayWindows: windows.publish_days,
    contracts.SetHoliday: parameters.set_holiday,
    contracts.SetParameters: parameters.set_parameters,
    contracts.SetRefundTable: parameters.set_refund_table,
    contracts.RecordOutage: outages.record,
    EditOutage: outages.edit,
    contracts.RecordOutageVersion: outage_versions.record,
}


@dataclass(frozen=True, kw_only=True)
class Entry:
    content: Message
    at: datetime
    # Absent for an opening entry, and for a curve that testing has accepted.
    request: int | None = None
    opening: bool = False
    # False if a later release made it with something that this one does not know.
    understood: bool = True
    summary: str = ""
    effective: date | None = None
    undone_by: int | None = None
    # Each record that it changed, as that was before. So an undo need not go back to the first entry.
    replaced: tuple[Record, ...] = ()
    # Its order in the register, once it is stored.
    place: int = 0

    def entered_in(self, market: Market) -> tuple["Entry", Change]:
        """What it does to the register, and itself with a note of that."""
        change = RULES[type(self.content)](market, self.content, self.at)
        replaced = tuple(
            before or Removed(was=record)
            for record in change.records
            if (before := market.find(record)) != record
        )
        if self.part == "figures":
            replaced = tuple(r.without("curve", "meters") for r in replaced if isinstance(r, Facility))
        return replace(self, summary=change.summary, effective=change.effective, replaced=replaced), change

    @property
    def about(self) -> Message | Kept:
        return self.content.record if isinstance(self.content, Opening) else self.content

    @property
    def facility(self) -> str | None:
        return getattr(self.about, "facility", None)

    @property
    def part(self) -> Part | None:
        """Which part of a facility it is about. Its figures and outages need only that it exists."""
        if self.facility is None:
            return None
        if self.during:
            return "outages"
        return "figures" if isinstance(self.content, _FIGURES) else "facts"

    @property
    def subject(self) -> str:
        """Entries with different subjects never touch the same data, so each subject adds up alone."""
        match command := self.content:
            case contracts.RecordOutage() | EditOutage():
                return outages.subject(command.facility, command.kind)
            case contracts.RecordOutageVersion():
                return f"outage_version/{command.facility}/{command.outage_number}"
            case _ if self.part == "figures":
                return f"figures/{self.facility}"
            case _ if self.facility:
                return f"facility/{self.facility}"
            case contracts.RegisterParticipant():
                return f"participant/{command.participant}"
            case contracts.SetPrice():
                return f"price/{command.capacity_year}"
            case contracts.SetHoliday():
                return f"holiday/{command.day}"
        return CALENDAR

    @property
    def meters(self) -> tuple[str, ...]:
        """Naming a meter ties a facility's entries to those of any other that has named it."""
        if isinstance(self.content, contracts.RegisterFacility | EditFacility):
            return self.content.meters or ()
        return ()

    @property
    def outages(self) -> list[contracts.RecordOutage]:
        """The outages that it records, in order. An edit withdraws one and records another."""
        if isinstance(self.content, EditOutage):
            return [self.content.withdrawal, self.content.outage]
        return [self.content] if isinstance(self.content, contracts.RecordOutage) else []

    @property
    def during(self) -> During | None:
        """The time that it is about, if it is about an outage."""
        if isinstance(self.content, contracts.RecordOutageVersion):
            return During.of(self.content)
        return During.around([During.of(each) for each in self.outages]) if self.outages else None

    @property
    def day(self) -> date:
        """The Trading Day whose owner may see it."""
        about, today = self.about, trading_day(self.at)
        if isinstance(about, contracts.AssignCredits | contracts.SetPrice):
            return min(max(today, year_start(about.capacity_year)), year_start(about.capacity_year + 1) - DAY)
        if isinstance(about, contracts.AdoptCurve):
            return about.update.effective
        if isinstance(about, EditFacility):
            return about.day
        return getattr(about, "effective", None) or today
