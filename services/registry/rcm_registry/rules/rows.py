"""The register, as its views show it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from pydantic import JsonValue

from rcm_contracts import registry as contracts
from rcm_contracts import registry_views as views
from rcm_contracts.base import OPERATOR, Message, Row
from rcm_contracts.calendar import DAY, first_day, in_words
from rcm_contracts.facilities import Facility
from rcm_contracts.standing import GeneralPrice, Holiday, Kept, Market, ParameterChange, Participant, Window
from rcm_contracts.timeline import BEGINNING, END, DayRange
from rcm_registry.rules import summaries
from rcm_registry.rules.entries import Entry


def of_record(record: Kept | None, today: date) -> Iterator[Row]:
    match record:
        case Participant():
            yield views.ParticipantRow(**record.model_dump(include=set(views.ParticipantRow.model_fields)))
        case GeneralPrice():
            yield views.PriceRow(capacity_year=record.capacity_year, monthly_price=record.monthly_price)
        case Holiday():
            yield views.HolidayRow(day=record.day, holiday=record.holiday)
        case Facility():
            yield of_facility(record, today)
            yield from _history(record)
            yield from _prices(record)


def of_facility(facility: Facility, today: date) -> views.FacilityRow:
    facts = facility.on(today)
    return views.FacilityRow(
        **{name: value for name, value in facts if name in views.FacilityRow.model_fields},
        has_curve=any(curve for _, curve in facility.timeline("curve").spans(DayRange(today))),
        other_meters=tuple(sorted(facility.all_meters.difference(facts.meters))),
    )


def _history(facility: Facility) -> Iterator[views.FacilityHistoryRow]:
    for days, facts in facility.spans():
        yield views.FacilityHistoryRow(
            **{name: value for name, value in facts if name in views.FacilityHistoryRow.model_fields},
            has_curve=facts.curve is not None,
            first_day=None if days.first == BEGINNING else days.first,
            last_day=None if days.end == END else days.end - DAY,
        )


def _prices(facility: Facility) -> Iterator[views.PriceRow]:
    for year, price in facility.prices.items():
        whole = DayRange.of_year(year)
        for days, owner in facility.timeline("participant").spans(whole):
            yield views.PriceRow(
                capacity_year=year,
                facility=facility.facility,
                participant=owner,
                monthly_price=price,
                first_day=None if days.first == whole.first else days.first,
            )


def of_entry(market: Market, entry: Entry) -> Iterator[views.EntryRow]:
    parts = _opening_parts(market, entry) if entry.opening else [entry]
    for number, part in enumerate(parts):
        participant, summary = _reader_and_summary(market, part)
        yield views.EntryRow(
            id=f"E{entry.place}.{number}" if number else f"E{entry.place}",
            request=entry.request,
            command=part.content.message_name,
            sender=None if entry.opening else OPERATOR,
            entered_at=entry.at,
            facility=entry.facility,
            participant=participant,
            effective=part.effective,
            summary=summary,
            fields=_fields(part.content),
            opening=entry.opening,
            undone=entry.undone_by is not None,
            undone_by=entry.undone_by,
        )


def _reader_and_summary(market: Market, entry: Entry) -> tuple[str | None, str]:
    """An outage can run across a transfer, so each owner sees its own part in the outages view instead."""
    if isinstance(entry.about, contracts.RegisterParticipant | Participant):
        return entry.about.participant, entry.summary
    facility = market.facilities.get(entry.facility or "")
    if facility and entry.part != "outages" and (summary := summaries.for_owner(facility, entry)):
        return facility.owner(entry.day), summary
    return None, entry.summary


def _fields(content: Message) -> dict[str, JsonValue]:
    """A curve can have 451 points and a programme 10,000 meters. The journal and other views have them."""
    return content.model_dump(
        mode="json", exclude_unset=True, exclude={"curve", "meters", "update", "record"}
    )


def _opening_parts(market: Market, entry: Entry) -> Iterator[Entry]:
    """An opening entry reads as the requests that would have made its record."""
    record = entry.about
    match record:
        case Facility():
            yield replace(entry, summary=f"{record.facility} is registered to {record.participant}.")
            alone = Market().updated([record])
            for command in _figures(record):
                yield _described(alone, replace(entry, content=command))
        case Participant():
            yield replace(entry, summary=f"{record.name} is registered as {record.participant}.")
        case GeneralPrice():
            price = contracts.SetPrice(capacity_year=record.capacity_year, monthly_price=record.monthly_price)
            yield _described(market, replace(entry, content=price))
        case Holiday():
            holiday = contracts.SetHoliday(day=record.day, holiday=record.holiday)
            yield _described(market, replace(entry, content=holiday))
        case Window():
            times = f"from {in_words(record.opens)} to {in_words(record.closes)}"
            summary = f"The window for {record.period} runs {times}."
            yield replace(entry, summary=summary, effective=first_day(record.period))
        case ParameterChange():
            summary = f"Set from {record.effective}: {', '.join(record.values)}."
            yield replace(entry, summary=summary, effective=record.effective)
        case _:
            yield _described(market, entry)


def _figures(facility: Facility) -> Iterator[Message]:
    code = facility.facility
    for year, assignment in sorted(facility.assignments.items()):
        yield contracts.AssignCredits(
            facility=code,
            capacity_year=year,
            credits=assignment.original,
            special_price_credits=assignment.special_price,
        )
        yield from (contracts.ChangeCredits(facility=code, **dict(level)) for level in assignment.changes)
    yield from (
        contracts.SetRelevantDemand(facility=code, **dict(each)) for each in facility.relevant_demands
    )
    for year, price in sorted(facility.prices.items()):
        yield contracts.SetPrice(facility=code, capacity_year=year, monthly_price=price)


def _described(market: Market, entry: Entry) -> Entry:
    described, _ = entry.entered_in(market)
    return described
