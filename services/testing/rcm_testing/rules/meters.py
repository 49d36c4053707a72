"""Whose a meter's readings are, what a change to the register does to that, and what a sender is told."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime
from itertools import groupby, pairwise

from rcm_contracts.calendar import DAY, INTERVAL, in_words
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, done
from rcm_contracts.readings import EraseReadings, RecordReadings
from rcm_contracts.standing import Market
from rcm_contracts.timeline import BEGINNING, END, DayRange
from rcm_testing.rules.merging import NotTaken
from rcm_testing.rules.metering import days_covered
from rcm_testing.rules.revisions import Received, is_in_the_future


def meters_gained(before: Facility | None, after: Facility) -> Iterator[tuple[DayRange, list[str]]]:
    """The meters that a change gives a facility, and on which days."""
    new, old = after.timeline("meters"), before.timeline("meters") if before else None
    bounds = sorted({BEGINNING, *new.turning_points, *(old.turning_points if old else ()), END})
    for first, end in pairwise(bounds):
        if gained := set(new.on(first)).difference(old.on(first) if old else ()):
            yield DayRange(first, end), sorted(gained)


def holders(market: Market, meter: str, days: Iterable[date]) -> list[tuple[DayRange, str | None]]:
    """Some consecutive days, divided wherever a meter changes hands."""
    runs = (
        (code, list(run)) for code, run in groupby(days, lambda day: market.facility_of_meter(meter, day))
    )
    return [(DayRange(run[0], run[-1] + DAY), code) for code, run in runs]


def _days(start: datetime, count: int) -> list[date]:
    return [day for day, _, _ in days_covered(start, count)]


def _period(start: datetime, count: int) -> str:
    return f"from {in_words(start)} to {in_words(start + count * INTERVAL)}"


def recorded(readings: RecordReadings, market: Market, now: datetime) -> Outcome:
    count = max(len(readings.mwh or ()), len(readings.temperature or ()))
    facility, days = market.facilities.get(readings.facility), _days(readings.start, count)
    spans = facility.spans(DayRange(days[0], days[-1] + DAY)) if facility else []
    destinations = _destinations(readings, market)
    whose = readings.meter if destinations else readings.facility
    sentences = [f"{whose}'s readings {_period(readings.start, count)} are recorded.", *destinations]
    if facility is None and not destinations:
        sentences.append("They will be judged once the facility is registered.")
    if readings.mwh and not readings.meter and any(then.meters for _, then in spans):
        sentences.append("Where all its meters have a value, their sum is used instead.")
    warnings = [
        f"They verify nothing {span}, as its fuels are then {', '.join(then.fuels)}, not {readings.fuel}."
        for span, then in spans
        if readings.fuel and then.tested_fuels and readings.fuel not in then.fuels
    ]
    if readings.start + count * INTERVAL > now:
        warnings.append(
            "Some of these intervals have not ended, and count only once they have. "
            "If the date is a slip, erase_readings removes them."
        )
    return done(" ".join(sentences)).warning(*warnings)


def with_revisions(
    outcome: Outcome, readings: RecordReadings, received: Received, not_taken: Collection[NotTaken]
) -> Outcome:
    """Add to an answer whatever did not count as it was sent."""
    if readings.as_of and is_in_the_future(readings.as_of, received):
        outcome = outcome.warning(f"as_of, {in_words(readings.as_of)}, is in the future, and counts as none.")
    if not not_taken:
        return outcome
    first, last = min(not_taken).start, max(not_taken).start
    count = len(not_taken)
    what = "1 value was not taken, because a newer one stands"
    if count > 1:
        what = f"{count:,} values were not taken, because newer ones stand"
    when = f"at {in_words(first)}" if first == last else f"between {in_words(first)} and {in_words(last)}"
    outcome = outcome.warning(f"{what}: {readings.meter or readings.facility} {when}.")
    return outcome.model_copy(update={"message": f"{outcome.message} But {what}.", "not_taken": count})


def _destinations(readings: RecordReadings, market: Market) -> list[str]:
    """Where a meter's readings go, unless they all go to the facility that was named."""
    meter = readings.meter
    held = holders(market, meter, _days(readings.start, len(readings.mwh))) if meter and readings.mwh else []
    if all(code == readings.facility for _, code in held):
        return []
    sentences = [
        f"Those {days} go to {code}, which has the meter then."
        if code
        else f"Those {days} will count once {meter} is registered as a facility's meter on those days."
        for days, code in held
    ]
    if readings.temperature or readings.fuel:
        sentences.append(f"Temperatures and fuels stay with {readings.facility}.")
    return sentences


def erased(command: EraseReadings, market: Market, *, found_any: bool) -> Outcome:
    whose = command.meter or command.facility
    message = f"{whose}'s readings {_period(command.start, command.intervals)} are erased"
    held = holders(market, command.meter, _days(command.start, command.intervals)) if command.meter else []
    if others := [f"{code} {days}" for days, code in held if code not in (None, command.facility)]:
        return done(f"{message}, also where the meter is another's: {', '.join(others)}.")
    if found_any:
        return done(f"{message}.")
    return done(f"{message}.").warning(f"{command.facility} had no such readings. Check the names and date.")
