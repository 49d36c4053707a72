"""Charts as geometry, in percentages of the plot. A template draws them, with text that never scales."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import SupportsFloat

from rcm_contracts.calendar import AWST
from rcm_contracts.curves import HOTTEST, Curve
from rcm_contracts.quantities import ZERO, figure
from rcm_contracts.testing import IntervalResult, RunMean
from rcm_gateway.console.wording import label, shown, when

REFERENCE = Decimal(41)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    step: float = 1

    @classmethod
    def around(cls, values: Iterable[SupportsFloat], *, from_zero: bool = True) -> "Scale":
        """Round ends, about four steps apart."""
        numbers = [*map(float, values), *([0] if from_zero else [])]
        low, high = min(numbers), max(numbers)
        rough = max(high - low, high / 10, 0.01) / 4 if high or low else 1
        power = 10 ** math.floor(math.log10(rough))
        step = next(size * power for size in (1, 2, 2.5, 5, 10) if size * power >= rough)
        return cls(math.floor(low / step) * step, (math.floor(high / step) + 1) * step, step)

    def __call__(self, value: SupportsFloat) -> float:
        return round(100 * (float(value) - self.low) / (self.high - self.low), 2)

    def ticks(self) -> list[tuple[float, str]]:
        values = (self.low + n * self.step for n in range(round((self.high - self.low) / self.step) + 1))
        return [(self(value), f"{round(value, 6):,g}") for value in values]


@dataclass(frozen=True)
class Mark:
    """A dot or, with a width, a bar from the base. Its style is a class in the stylesheet."""

    style: str
    x: float
    y: float
    title: str
    width: float = 0
    base: float = 0


@dataclass(frozen=True)
class Chart:
    """Both axes run from 0 to 100, and y runs upwards."""

    description: str
    unit: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    legend: dict[str, str]
    lines: list[tuple[str, list[tuple[float, float]]]] = field(default_factory=list)
    bars: list[Mark] = field(default_factory=list)
    dots: list[Mark] = field(default_factory=list)


def _steps(values: Sequence[Decimal | None], y: Scale) -> list[list[tuple[float, float]]]:
    """A level for each equal slot across the plot. The line breaks where there is none."""
    x, start = Scale(0, len(values)), 0
    lines: list[list[tuple[float, float]]] = [[]]
    for value, run in groupby(values):
        end = start + len(list(run))
        if value is None:
            lines.append([])
        else:
            lines[-1] += [(x(start), y(value)), (x(end), y(value))]
        start = end
    return [line for line in lines if line]


def output_chart(evidence: Sequence[IntervalResult], *, load: bool) -> Chart | None:
    """Each interval of a test against its Required Level."""
    measured = [(n, each, each.mw) for n, each in enumerate(evidence) if each.mw is not None]
    if not measured:
        return None
    levels = [each.required_level for each in evidence]
    x = Scale(0, len(evidence))
    y = Scale.around([*(mw for _, _, mw in measured), *(level for level in levels if level is not None)])
    what, met = "Consumption" if load else "Output", sum(each.verdict == "met" for each in evidence)
    legend = {"met": f"{what} that met it", "not_met": f"{what} that did not", "missing": "Not judged"}
    styles = {n: each.verdict if each.verdict in legend else "missing" for n, each, _ in measured}
    return Chart(
        description=f"{what} met the Required Level in {met} of {len(evidence)} Trading Intervals.",
        unit="MW",
        x_ticks=_times(evidence),
        y_ticks=y.ticks(),
        legend={"required": f"Required Level{' (at most)' if load else ''}"}
        | {style: text for style, text in legend.items() if style in styles.values()},
        lines=[("required", line) for line in _steps(levels, y)],
        bars=[_bar(styles[n], n, mw, _reading(each), x=x, y=y) for n, each, mw in measured],
    )


def run_chart(evidence: Sequence[IntervalResult], run: RunMean) -> Chart | None:
    """A battery's output, with one run's mean against its Required Level. No interval passes by itself."""
    if run.mw is None or run.required_level is None:
        return None
    own = run.among(evidence)
    measured = [(n, each, each.mw) for n, each in enumerate(evidence) if each.mw is not None]
    x = Scale(0, len(evidence))
    y = Scale.around([*(mw for _, _, mw in measured), run.mw, run.required_level])
    met = run.verdict == "met"
    legend = {
        "mean": "Mean of the run",
        "required": "Required Level",
        run.verdict: "The run, which met it" if met else "The best run, which fell short",
    }
    if len(own) < len(measured):
        legend["missing"] = "Outside the run"
    first = evidence.index(own[0])
    ends = x(first), x(first + len(own))
    levels = {"required": run.required_level, "mean": run.mw}
    return Chart(
        description=f"In the {run.intervals} Trading Intervals from {when(run.start)} its mean output was "
        f"{figure(run.mw, 3)} MW, against a Required Level of {figure(run.required_level, 3)} MW.",
        unit="MW",
        x_ticks=_times(evidence),
        y_ticks=y.ticks(),
        legend=legend,
        lines=[(style, [(end, y(mw)) for end in ends]) for style, mw in levels.items()],
        bars=[
            _bar(run.verdict if each in own else "missing", n, mw, _output(each), x=x, y=y)
            for n, each, mw in measured
        ],
    )


def _times(evidence: Sequence[IntervalResult]) -> list[tuple[float, str]]:
    x, every = Scale(0, len(evidence)), math.ceil(len(evidence) / 6)
    labelled = range(0, len(evidence), every)
    return [(x(n + 0.5), f"{evidence[n].start.astimezone(AWST):%H:%M}") for n in labelled]


def _bar(style: str, slot: int, mw: Decimal, title: str, *, x: Scale, y: Scale) -> Mark:
    return Mark(style, x(slot + 0.25), y(max(mw, ZERO)), title, width=x(0.5), base=y(min(mw, ZERO)))


def curve_chart(
    curve: Curve,
    measured: Iterable[IntervalResult] = (),
    *,
    credits: Decimal | None = None,
    proposed: Curve | None = None,
) -> Chart:
    """A Temperature Dependence Curve, the Required Level that it gives, and what was measured."""
    points = [(m.temperature, m.mw, m) for m in measured if m.temperature is not None and m.mw is not None]
    series = {"curve": [(celsius, float(mw)) for celsius, mw in curve.points]}
    if credits and credits != curve.mw(REFERENCE):
        share = float(credits) / float(curve.mw(REFERENCE))
        series["required"] = [(celsius, mw * share) for celsius, mw in series["curve"]]
    if proposed:
        series["proposed"] = [(celsius, float(mw)) for celsius, mw in proposed.points]
    temperatures = [ZERO, HOTTEST, *(celsius for celsius, _, _ in points)]
    x = Scale(float(min(temperatures)), float(max(temperatures)))
    outputs = [mw for line in series.values() for _, mw in line] + [float(mw) for _, mw, _ in points]
    y = Scale.around(outputs, from_zero=False)
    dots = [
        Mark("met" if each.verdict == "met" else "not_met", x(celsius), y(mw), _reading(each))
        for celsius, mw, each in points
    ]
    legend = {
        "curve": "Present curve" if proposed else "Curve",
        "proposed": "Submitted curve",
        "required": f"Required Level for {shown(credits)} credits",
        "met": "Met its level",
        "not_met": "Did not",
    }
    drawn = {*series, *(dot.style for dot in dots)}
    ends = (proposed or curve).points
    return Chart(
        description=f"The {'submitted ' if proposed else ''}curve runs from {ends[0][1]} MW at 0 °C to "
        f"{ends[-1][1]} MW at 45 °C."
        + (f" Measured intervals that met their level: {_met(dots)} of {len(dots)}." if dots else ""),
        unit="MW",
        x_ticks=[(x(celsius), f"{celsius} °C") for celsius in (0, 10, 20, 30, 41)],
        y_ticks=y.ticks(),
        legend={style: text for style, text in legend.items() if style in drawn},
        lines=[(style, [(x(celsius), y(mw)) for celsius, mw in line]) for style, line in series.items()],
        dots=dots,
    )


def credits_chart(
    held: Mapping[date, Decimal], allocated: Iterable[tuple[Sequence[date], Decimal, Decimal]]
) -> Chart:
    """Credits held on each day of a year, over each period's days, settled credits and submitted credits."""
    days, periods = list(held), list(allocated)
    x = Scale(0, len(days))
    y = Scale.around([*held.values(), *(settled + waiting for _, settled, waiting in periods)])
    bars = []
    for span, settled, waiting in periods:
        gap = 1 if len(span) > 1 else 0
        left, width = x((span[0] - days[0]).days + gap), x(len(span) - 2 * gap)
        name = f"{span[0]:%B}" if gap else shown(span[0])
        bars += [
            Mark("settled", left, y(settled), f"{name}: {shown(settled)} allocated", width),
            Mark("waiting", left, y(settled + waiting), f"{name}: {waiting} submitted", width, y(settled)),
        ]
    least, most = min(held.values()), max(held.values())
    return Chart(
        description=f"It holds {shown(most)} credits all year."
        if least == most
        else f"It holds from {shown(least)} to {shown(most)} credits over the year.",
        unit="Credits",
        x_ticks=[(x(n + 0.5), f"{day:%b}") for n, day in enumerate(days) if day.day == 15],
        y_ticks=y.ticks(),
        legend={"held": "Credits held", "settled": "Accepted or approved", "waiting": "Awaiting acceptance"},
        lines=[("held", line) for line in _steps(list(held.values()), y)],
        bars=[bar for bar in bars if bar.y > bar.base],
    )


def _met(dots: Iterable[Mark]) -> int:
    return sum(dot.style == "met" for dot in dots)


def _reading(result: IntervalResult) -> str:
    return f"{_output(result)} {label(result.verdict)}."


def _output(result: IntervalResult) -> str:
    heat = "" if result.temperature is None else f" at {result.temperature} °C"
    return f"{when(result.start)}: {shown(result.mw)} MW{heat}."
