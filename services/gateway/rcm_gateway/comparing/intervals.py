"""Readings and outages, a Trading Day at a time."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal, localcontext

from rcm_contracts.calendar import DAY, INTERVAL, day_start, trading_day
from rcm_contracts.comparisons import Comparison, Effect, Part
from rcm_contracts.readings import MeteringRow, RecordReadings
from rcm_contracts.registry import RecordOutage
from rcm_contracts.registry_views import OutageRow
from rcm_gateway.comparing.parts import words

_BY_TOTALS = (
    "Which readings differ from those already stored, and whether newer ones stand. "
    "Only each Trading Day's count and total can be compared."
)


def length(command: RecordReadings | RecordOutage) -> int:
    if isinstance(command, RecordOutage):
        return command.intervals
    return max(len(command.mwh or ()), len(command.temperature or ()))


def days_of(command: RecordReadings | RecordOutage) -> Iterator[tuple[date, int, int]]:
    """Each Trading Day, with the range of the command's intervals that lie in it."""
    day, first, count = trading_day(command.start), 0, length(command)
    while first < count:
        end = min(count, (day_start(day + DAY) - command.start) // INTERVAL)
        yield day, first, end
        day, first = day + DAY, end


def of_readings(command: RecordReadings, days: Mapping[str, MeteringRow] | None) -> Comparison:
    """The days are None for a sender who may not read them."""
    parts = []
    for day, first, end in days_of(command):
        row = days.get(f"{command.facility}/{day}") if days else None
        if energy := _given(command.mwh, first, end):
            parts.append(_energy(command, day, energy, row))
        if celsius := _given(command.temperature, first, end):
            subject = f"{command.facility}'s temperatures on Trading Day {day}"
            parts.append(_summarised(subject, len(celsius), is_new=not (row and row.temperatures)))
    if days is None:
        parts = [part.model_copy(update={"effect": "uncompared"}) for part in parts]
    overlaps = any(part.effect == "uncompared" for part in parts)
    return Comparison(parts=tuple(parts), caveat=_BY_TOTALS if overlaps else None)


def _given(values: Sequence[Decimal | None] | None, first: int, end: int) -> list[Decimal]:
    return [value for value in (values or ())[first:end] if value is not None]


def _energy(command: RecordReadings, day: date, energy: list[Decimal], row: MeteringRow | None) -> Part:
    subject = f"{command.facility}'s energy on Trading Day {day}"
    if row is None:
        return _summarised(subject, len(energy), is_new=True)
    if command.meter:
        # A day that is on view with no values at all has some of its meters, and waits for the others.
        return _summarised(subject, len(energy), is_new=not row.intervals and bool(row.temperatures))
    if row.intervals != len(energy):
        return _summarised(subject, len(energy), is_new=not row.intervals)
    with localcontext(prec=60):
        totals = {"value": f"{words(sum(energy, Decimal()))} MWh", "held": f"{words(row.mwh)} MWh"}
    return _summarised(subject, len(energy), is_new=False).model_copy(update=totals)


def _summarised(subject: str, count: int, *, is_new: bool) -> Part:
    effect: Effect = "added" if is_new else "uncompared"
    return Part(subject=subject, value=None, effect=effect, intervals=count, summarised=True)


def of_outage(command: RecordOutage, shown: Sequence[OutageRow]) -> Comparison:
    held = _by_interval(command, shown)
    value = _outage(command)
    parts = []
    for day, first, end in days_of(command):
        starts = [command.start + n * INTERVAL for n in range(first, end)]
        before = {held.get(start) for start in starts}
        effect: Effect = "changed"
        if before == {value}:
            effect = "unchanged"
        elif before <= {value, None}:
            effect = "added"
        parts.append(
            Part(
                subject=f"{command.facility}'s {command.kind} outage on Trading Day {day}",
                scope=f"from {starts[0]:%H:%M} to {starts[-1] + INTERVAL:%H:%M}",
                value=value,
                held=" and ".join(sorted(filter(None, before))) or None,
                effect=effect,
                intervals=len(starts),
            )
        )
    return Comparison(parts=tuple(parts))


def _by_interval(command: RecordOutage, shown: Sequence[OutageRow]) -> dict[datetime, str]:
    held: dict[datetime, str] = {}
    for row in shown:
        if (row.facility, row.kind) == (command.facility, command.kind):
            offset = (row.start - command.start) // INTERVAL
            shared = range(max(0, offset), min(command.intervals, offset + row.intervals))
            held |= {command.start + n * INTERVAL: _outage(row) for n in shared}
    return held


def _outage(outage: RecordOutage | OutageRow) -> str:
    return "withdrawn" if outage.withdrawn else f"{words(outage.mw)} MW"
