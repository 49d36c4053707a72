"""Holidays and dated parameters."""

from datetime import date, datetime

from rcm_contracts.outcomes import Refused
from rcm_contracts.parameters import Parameters
from rcm_contracts.registry import SetHoliday, SetParameters, SetRefundTable
from rcm_contracts.standing import Holiday, Market, ParameterChange
from rcm_registry.rules.change import Change


def set_holiday(_: Market, command: SetHoliday, __: datetime) -> Change:
    summary = f"{command.day} is {'' if command.holiday else 'not '}a public holiday."
    return Change(
        records=[Holiday(day=command.day, holiday=command.holiday)], summary=summary, effective=command.day
    )


def set_parameters(market: Market, command: SetParameters, _: datetime) -> Change:
    if command.parameters.daily_regime_from.day != 1:
        raise Refused("invalid", "parameters.daily_regime_from: must be the first of a month")
    return _replace(market, command.effective, command.parameters)


def set_refund_table(market: Market, command: SetRefundTable, _: datetime) -> Change:
    table = command.table or market.parameters(command.effective).refund_table
    return _replace(market, command.effective, Parameters(refund_table=table))


def require_same_regimes(before: Market, after: Market) -> None:
    """The daily regime's start cannot move across a published window, or a day could be allocated twice."""
    for period in sorted(before.windows.keys() & after.windows.keys()):
        if before.in_regime(period) != after.in_regime(period):
            raise Refused(
                "invalid",
                f"parameters.daily_regime_from: cannot move across {period}, whose window is published",
            )


def _replace(market: Market, effective: date, parameters: Parameters) -> Change:
    values = parameters.model_dump(mode="json", exclude_unset=True)
    before = market.parameter_changes.get(effective)
    record = ParameterChange(effective=effective, values=(before.values if before else {}) | values)
    require_same_regimes(market, market.updated([record]))
    summary = f"Set from {effective}: {', '.join(values) or 'nothing'}."
    return Change(records=[record], summary=summary, effective=effective)
