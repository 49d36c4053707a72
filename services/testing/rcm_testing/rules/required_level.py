"""The Required Level (3.3), and one interval measured against it."""

from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

from rcm_contracts.calendar import capacity_year, in_words, trading_day
from rcm_contracts.curves import HOTTEST, Curve
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import Exact, figure, round_down, round_half_up
from rcm_contracts.testing import Input, IntervalResult
from rcm_testing.rules.metering import EXACT, Reading

REFERENCE = Decimal(41)
_TENTH = Decimal("0.1")


def to_tenth(celsius: Decimal) -> Decimal:
    return celsius.quantize(_TENTH, ROUND_HALF_UP) + 0  # adding zero turns -0.0 into 0.0


def derating(curve: Curve, celsius: Decimal) -> Fraction:
    """TDC(temperature) / TDC(41 °C). Above 45 °C the curve stays at its last point."""
    return curve.mw(min(celsius, HOTTEST)) / curve.mw(REFERENCE)


def judge(
    facility: Facility, start: datetime, reading: Reading, fuel: str | None = None, portion: Exact = 1
) -> IntervalResult:
    """One interval. A load must shed a portion of its credits; a generator must not name another fuel."""
    day = trading_day(start)
    facility = facility.on(day)
    credits = facility.held(day) if capacity_year(day) in facility.assignments else None
    mw = None if reading.mwh is None else EXACT.multiply(reading.mwh, 2)
    if facility.is_load:
        consumption = None if mw is None else mw.copy_abs()
        return _load(start, consumption, credits, facility.relevant_demand(day), portion)
    if facility.is_battery and not facility.needs_temperature:
        return _battery_without_curve(start, mw, credits)
    celsius = None if reading.temperature is None else to_tenth(reading.temperature)
    on_fuel = fuel is None or reading.fuel in (None, fuel)
    return _generator(start, mw, credits, celsius, facility.curve, on_fuel=on_fuel)


def _generator(
    start: datetime,
    mw: Decimal | None,
    credits: Decimal | None,
    celsius: Decimal | None,
    curve: Curve | None,
    *,
    on_fuel: bool,
) -> IntervalResult:
    """3.3.1."""
    lacks = _absent(
        {"energy": mw, "temperature": celsius, "fuel": on_fuel or None, "curve": curve, "credits": credits}
    )
    result = IntervalResult(
        start=start, mw=mw, temperature=celsius, credits=credits, verdict="missing", lacks=lacks
    )
    if mw is None or celsius is None or curve is None or credits is None or not on_fuel:
        return result
    if celsius < 0:
        return result.model_copy(update={"verdict": "too_cold"})
    factor = derating(curve, celsius)
    required = Fraction(credits) * factor
    return _measured(result, required, Fraction(mw) / factor, met=Fraction(mw) >= required)


def _battery_without_curve(start: datetime, mw: Decimal | None, credits: Decimal | None) -> IntervalResult:
    """Its Required Level is its credits, whatever the temperature."""
    lacks = _absent({"energy": mw, "credits": credits})
    result = IntervalResult(start=start, mw=mw, credits=credits, verdict="missing", lacks=lacks)
    if mw is None or credits is None:
        return result
    return _measured(result, Fraction(credits), Fraction(mw), met=mw >= credits)


def _load(
    start: datetime, mw: Decimal | None, credits: Decimal | None, demand: Decimal | None, portion: Exact
) -> IntervalResult:
    """3.3.2."""
    lacks = _absent({"energy": mw, "credits": credits, "relevant_demand": demand})
    result = IntervalResult(
        start=start, mw=mw, credits=credits, relevant_demand=demand, verdict="missing", lacks=lacks
    )
    if mw is None or credits is None or demand is None:
        return result
    required = Fraction(demand) - Fraction(credits) * Fraction(portion)
    return _measured(result, required, Fraction(demand) - Fraction(mw), met=Fraction(mw) <= required)


def _absent(inputs: dict[Input, object]) -> tuple[Input, ...]:
    return tuple(name for name, value in inputs.items() if value is None)


def _measured(result: IntervalResult, required: Fraction, capability: Fraction, met: bool) -> IntervalResult:
    return result.model_copy(
        update={
            "required_level": round_half_up(required, 6),
            "capability": round_down(max(capability, Fraction(0))),
            "verdict": "met" if met else "not_met",
        }
    )


def explain(result: IntervalResult, curve: Curve | None, portion: Exact = 1) -> Working:
    """The arithmetic of an interval that has a Required Level."""
    mw, credits, celsius, demand = result.mw, result.credits, result.temperature, result.relevant_demand
    assert mw is not None
    assert credits is not None
    when, met = in_words(result.start), result.verdict == "met"
    if demand is not None:
        shed = Fraction(credits) * Fraction(portion)
        share = "" if portion == 1 else f"{figure(portion * 100)}% x "
        return Working(
            clause="Testing 3.3.2" if portion == 1 else "Testing 6.1.4",
            finding=f"At {when} it consumed {figure(mw)} MW, "
            f"{'within' if met else 'above'} the level required.",
            inputs={"relevant_demand": figure(demand), "credits": figure(credits), "consumption": figure(mw)},
            arithmetic=f"{figure(demand)} - {share}{figure(credits)} = {figure(Fraction(demand) - shed)} MW",
        )
    verdict = "meeting" if met else "short of"
    if curve is None or celsius is None:
        finding = f"At {when} it sent out {figure(mw)} MW, {verdict} its {figure(credits)} credits."
        return Working(clause="Testing 3.3.1", finding=finding)
    there, at_41 = figure(curve.mw(min(celsius, HOTTEST))), figure(curve.mw(REFERENCE))
    required = figure(Fraction(credits) * derating(curve, celsius))
    beyond = f" Above {HOTTEST} °C the curve's value at {HOTTEST} °C applies." if celsius > HOTTEST else ""
    return Working(
        clause="Testing 3.3.1",
        finding=f"At {when} it sent out {figure(mw)} MW at {celsius} °C, "
        f"{verdict} the Required Level of {required} MW.{beyond}",
        inputs={"credits": figure(credits), "curve_at_temperature": there, "curve_at_41": at_41},
        arithmetic=f"{figure(credits)} x {there} / {at_41} = {required} MW",
    )
