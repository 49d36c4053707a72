"""Readings may be late, repeated, out of order or revised, and results come out as if they had come clean."""

from datetime import timedelta
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from rcm_contracts.calendar import INTERVAL, interval_starts, trading_day
from rcm_contracts.testing import Span
from rcm_testing.rules.metering import readings_of
from rcm_testing.rules.observation import Observer
from rcm_testing.rules.required_level import judge
from tests.testing.desk import GENERATOR, PROGRAMME, Desk, when

# Four intervals on each of three Trading Days. The test covers two of the second day's.
STARTS = [when("2024-02-05T13:00") + timedelta(days=day) + n * INTERVAL for day in range(3) for n in range(4)]
TEST = STARTS[5]
# Few values, near the Required Level, so that ties and reversals are common.
VALUES = {
    "mwh": st.sampled_from([Decimal(x) for x in ("-16", "-15", "14", "47.999", "48", "50", "55", "60")]),
    "temperature": st.sampled_from([Decimal(x) for x in ("-0.05", "0", "20.45", "41", "45", "45.05")]),
}
FUELS = st.sampled_from(["gas", "oil"])


@st.composite
def deliveries(draw):
    """The final readings, and a disorderly way to get there in which each series' last word is final."""
    clean, steps = [], []
    for start in STARTS:
        fuel = draw(FUELS)
        for name, values in VALUES.items():
            *drafts, final = draw(st.lists(values, min_size=1, max_size=3))
            clean.append((start, {name: [final], "fuel": fuel}))
            versions = [*drafts, *[final] * draw(st.integers(1, 2))]
            steps.append([(start, {name: [value], "fuel": fuel}) for value in versions])
    order = draw(st.permutations([n for n, versions in enumerate(steps) for _ in versions]))
    return clean, [steps[n].pop(0) for n in order]


def ready(standing):
    if standing is PROGRAMME:
        desk = Desk(PROGRAMME)
        desk.notify("observation", STARTS[1], 98)
        return desk, desk.schedule(TEST)
    desk = Desk(GENERATOR, fuels=["gas", "oil"])
    return desk, desk.schedule(TEST, fuel="gas")


@settings(max_examples=40, deadline=None)
@given(deliveries(), st.sampled_from([GENERATOR, PROGRAMME]))
def test_results_do_not_depend_on_how_readings_arrived(delivered, standing):
    (clean, test), (messy, _) = ready(standing), ready(standing)
    for desk in (clean, messy):
        desk.at("2024-02-06T13:45")  # the test, and all that comes after it, has yet to end
    for start, fields in delivered[0]:
        clean.read(start, **fields)
    observer, running = Observer(messy.case, "summer-2023"), messy.tally()
    for start, fields in delivered[1]:
        day = trading_day(start)
        running = observer.update(running, {day: messy.read(start, **fields).case.days[day]}) or messy.tally()
    expected = clean.tally()
    assert (running.findings, running.marks) == (expected.findings, expected.marks)
    # A draft may leave a timer that finds nothing, but none is ever late.
    assert expected.awaited is None or running.awaited <= expected.awaited
    assert messy.at("2024-02-09T09:00")[test] == clean.at("2024-02-09T09:00")[test]


def assert_tally_agrees(desk, span, fuel):
    """With the plain rule, applied to each interval that has ended."""
    pairs = zip(interval_starts(span.start, span.intervals), readings_of(span, desk.case.days), strict=True)
    judged = [judge(desk.case.facility, *pair) for pair in pairs if pair[0] + INTERVAL <= desk.case.now]
    assert desk.observed() == {fuel: next((x.start for x in judged if x.verdict == "met"), None)}
    best = desk.board()[0].best
    capabilities = [x.capability for x in judged if x.capability is not None]
    assert (best and best.capability) == max(capabilities, default=None)


NOWS = st.sampled_from(["2024-02-05T04:10", "2024-02-05T09:00", "2024-03-01T08:00"])
CURVES = st.lists(st.decimals(90, 125, places=2), min_size=3, max_size=3).map(
    lambda mw: {"points": list(zip([0, "17.3", 45], mw, strict=True)), "interpolate": True}
)


@settings(max_examples=60, deadline=None)
@given(
    st.lists(
        st.tuples(st.decimals(44, 61, places=4), st.decimals(-2, 47, places=2)), min_size=1, max_size=60
    ),
    st.decimals(80, 110, places=3),
    CURVES,
    NOWS,
)
def test_tally_agrees_with_the_required_level_interval_by_interval(readings, credits, second_curve, now):
    span = Span(start="2024-02-05T02:00", intervals=len(readings))
    update = {"effective": "2024-02-05", "curve": second_curve}
    desk = Desk(GENERATOR, assignments={2023: {"original": credits}}, curve_updates=[update])
    assert_tally_agrees(desk.at(now).read(span.start, *zip(*readings, strict=True)), span, "gas")


@settings(max_examples=40, deadline=None)
@given(st.lists(st.decimals(-26, 26, places=1), min_size=1, max_size=60), st.decimals(1, 40, places=1), NOWS)
def test_tally_of_a_load_agrees_with_the_required_level(readings, credits, now):
    span = Span(start="2024-02-05T02:00", intervals=len(readings))
    demands = [{"effective": "2023-10-01", "mw": 50}, {"effective": "2024-02-05", "mw": 45}]
    desk = Desk(PROGRAMME, assignments={2023: {"original": credits}}, relevant_demands=demands)
    desk.notify("observation", span.start, span.intervals)
    assert_tally_agrees(desk.at(now).read(span.start, readings), span, None)
