"""Which prudential run governs, and which Trading Limit (Monthly 8.1.3)."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from rcm_contracts.base import Model
from rcm_contracts.calendar import DAY, AnyInstant, day_start, in_words, trading_day
from rcm_contracts.outcomes import Refused
from rcm_contracts.quantities import Number, dollars


class TradingLimit(Model):
    """A Trading Limit, and the request that gave it."""

    request: int
    at: AnyInstant
    trading_limit: Number


class Run(TradingLimit):
    outstanding_amount: Number
    through: date

    @property
    def precedence(self) -> tuple[date, int]:
        """The latest `through` governs, and of two such the later entered.

        Format 1 took any day as `through`. Such a run ranks by the last day that it can have covered.
        """
        return min(self.through, last_complete_day(self.at)), self.request


class Position(Model):
    """The run that governs, and the last change of the Trading Limit alone since it was entered."""

    run: Run
    new_limit: TradingLimit | None = None


def last_complete_day(moment: datetime) -> date:
    return trading_day(moment) - DAY


def require_complete(run: Run) -> None:
    if run.through > (last := last_complete_day(run.at)):
        raise Refused(
            "invalid",
            f"through: Trading Day {run.through} is not complete until "
            f"{in_words(day_start(run.through + DAY))}. The last complete one is {last}.",
        )


def after(position: Position | None, entries: Iterable[TradingLimit]) -> Position | None:
    """A position, once some later runs and Trading Limits have been entered."""
    for entry in sorted(entries, key=lambda entry: entry.request):
        if isinstance(entry, Run):
            if position is None or entry.precedence > position.run.precedence:
                position = Position(run=entry)
        elif position:
            position = Position(run=position.run, new_limit=entry)
    return position


def warnings(before: Position | None, run: Run, *, was_updated: bool) -> Iterator[str]:
    """What the operator may not expect of a run, given the position that it was entered into."""
    if before is None:
        return
    if run.precedence < before.run.precedence:
        yield (
            f"The run through {before.run.through} is later, so this one changes neither the Outstanding "
            "Amount nor the Trading Limit."
        )
        return
    if was_updated and run.through == before.run.through:
        yield (
            f"It replaces the run through the same day that was entered at {in_words(before.run.at)}. Its "
            "Outstanding Amount is taken to include the allocations that have changed since then."
        )
    if before.new_limit and before.new_limit.trading_limit != run.trading_limit:
        yield (
            f"Its Trading Limit of {dollars(run.trading_limit)} replaces the "
            f"{dollars(before.new_limit.trading_limit)} that was set at {in_words(before.new_limit.at)}."
        )
