"""Each day is judged by its own facts, and a change reaches only the months that it concerns."""

from datetime import date
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from rcm_contracts.calendar import DAY, month_of
from rcm_contracts.facilities import FacilityKind
from rcm_contracts.standing import GeneralPrice, Holiday, ParameterChange, Removed, StandingChanged
from rcm_contracts.timeline import END, DayRange
from rcm_refunds.rules import reach
from rcm_refunds.rules.caps import load_cap, maximum_participant_refund
from rcm_refunds.rules.months import charge_month
from rcm_refunds.rules.reach import Reach
from tests.refunds.markets import PRICE, amounts, dispatch, generator, lines, load, market_of, outage, refunds

SIXTEENTH = date(2010, 1, 16)
# 4 MW short on each side of the start of Trading Day 16 January.
STRADDLING = dispatch("2010-01-16T07:30", [-17, -17])


def dated(facility, fact, value, effective=SIXTEENTH):
    return facility.with_timeline(fact, facility.timeline(fact).with_value(effective, value, effective))


def test_certified_hours_that_change_within_a_month_give_a_term_each():
    (refund,) = refunds(market_of(dated(load(), "certified_hours", Decimal(48))), STRADDLING)
    assert refund.amount == 8064 + 4032
    assert refund.explanation[1].arithmetic == "12 x 8064 x 4 / (2 x 24) + 12 x 8064 x 4 / (2 x 48) = 12096"


def test_stipulated_default_load_applies_from_its_day():
    market = market_of(dated(load(), "stipulated_default_load", Decimal(33)))
    assert [line.shortfall_mw for line in lines(market, STRADDLING)] == [4, 1]
    (refund,) = refunds(market, STRADDLING)
    assert [working.clause for working in refund.explanation[:2]] == [
        "Refunds 4.26.2D(a)",
        "Refunds 4.26.2D(b)",
    ]
    assert refund.explanation[2].arithmetic == "12 x 8064 x 5 / (2 x 24) = 10080"


def test_relevant_demand_is_missed_from_the_day_that_a_stipulated_default_load_ends():
    programme = dated(load(stipulated_default_load=30, relevant_demands=[]), "stipulated_default_load", None)
    (refund,) = refunds(market_of(programme), STRADDLING)
    assert [gap.description for gap in refund.gaps] == [
        "CL1 has no Relevant Demand for Trading Day 2010-01-16."
    ]


def test_each_owner_refunds_for_its_own_days():
    market = market_of(dated(load(), "participant", "BUYER"), dated(generator(), "participant", "BUYER"))
    recorded = STRADDLING + outage("2010-01-16T07:30", 1, intervals=2)
    for owner, day in (("FLEX", SIXTEENTH - DAY), ("BUYER", SIXTEENTH)):
        _, found = charge_month(market, owner, recorded)
        assert [(line.participant, line.day) for line in found] == [(owner, day)] * 2


def test_kind_is_that_of_the_day():
    market = market_of(dated(load(), "kind", FacilityKind.SCHEDULED_GENERATOR))
    found = lines(market, STRADDLING + outage("2010-01-16T07:30", 1, intervals=2, facility="CL1"))
    assert [(line.kind, line.day.day) for line in found] == [("generation", 16), ("load", 15)]


def test_maximum_participant_refund_counts_the_days_as_the_participants_generator():
    halfway = date(2010, 4, 16)
    sold = market_of(dated(generator(), "participant", "BUYER", halfway))
    assert maximum_participant_refund(sold, "FLEX", 2009).amount == 8064 * 650
    assert maximum_participant_refund(sold, "BUYER", 2009).amount == 8064 * 550
    reclassed = market_of(dated(generator(), "kind", FacilityKind.OTHER, halfway))
    assert maximum_participant_refund(reclassed, "FLEX", 2009).amount == 8064 * 650


def test_loads_cap_takes_the_most_held_on_the_days_owned():
    sold = dated(load(changes=[("2010-01-16", 4)]), "participant", "BUYER")
    caps = [load_cap(market_of(sold), owner, sold, "2010-01").amount for owner in ("FLEX", "BUYER")]
    assert caps == [12 * 8064 * 10, 12 * 8064 * 4]


def test_day_without_credits_costs_nothing_and_needs_no_input():
    ended = market_of(load(changes=[("2010-01-16", 0)]))
    assert [line.amount for line in lines(ended, STRADDLING)] == [8064, 0]
    bare = market_of(load(credits=0, certified_hours=None, relevant_demands=[]), price=None)
    (refund,) = refunds(bare, dispatch("2010-01-18T15:00", [-17, None]))
    assert (refund.amount, refund.gaps, refund.missing_readings) == (0, (), 0)


def test_nothing_is_left_of_a_withdrawn_outage_or_a_facility_that_has_gone():
    assert amounts(market_of(generator(), price=None), outage("2010-02-05T12:00", 0)) == []
    assert amounts(market_of(), STRADDLING + outage("2010-02-05T12:00", 50)) == []


def reached(market, record):
    return list(reach.of_change(market, market.updated([record]), StandingChanged(records=(record,))))


def test_change_that_no_refund_reads_reaches_nothing():
    market = market_of(load())
    gst = ParameterChange(effective=SIXTEENTH, values={"gst_factor": "1.15"})
    saturday = Holiday(day=SIXTEENTH, holiday=True)
    for record in (dated(load(), "meters", ("A",)), PRICE, gst, saturday):
        assert reached(market, record) == []


def test_credits_reach_their_own_days_lines_and_the_whole_years_caps():
    assert reached(market_of(generator()), generator(changes=[("2010-09-16", 5)])) == [
        Reach(DayRange(date(2010, 9, 16), date(2010, 10, 1)), "FLEX", "GT1"),
        Reach(DayRange.of_year(2009), "FLEX", caps_only=True),
    ]


def test_certified_hours_reach_no_earlier_day():
    change = dated(load(), "certified_hours", Decimal(48))
    assert reached(market_of(load()), change) == [Reach(DayRange(SIXTEENTH, END), "FLEX", "CL1")]


DAYS = st.dates(date(2009, 10, 1), date(2010, 9, 30))
FLEET = st.sampled_from([load(), generator()])
RECORDS = st.one_of(
    st.builds(dated, FLEET, st.just("participant"), st.just("BUYER"), DAYS),
    st.builds(dated, FLEET, st.just("kind"), st.sampled_from(FacilityKind), DAYS),
    st.builds(
        dated, FLEET, st.sampled_from(["certified_hours", "stipulated_default_load"]), st.just(9), DAYS
    ),
    st.builds(generator, changes=st.tuples(st.tuples(DAYS, st.integers(0, 60)))),
    st.builds(load, changes=st.tuples(st.tuples(DAYS, st.integers(0, 9))), prices=st.just({2009: 8064})),
    st.builds(GeneralPrice, capacity_year=st.integers(2009, 2010), monthly_price=st.just(1)),
    st.builds(Holiday, day=st.just(date(2010, 2, 5)), holiday=st.just(True)),
    st.builds(ParameterChange, effective=DAYS, values=st.just({"peak_ends": "10:00"})),
    st.builds(Removed, was=FLEET | st.just(PRICE)),
)
STARTS = ["2009-11-20T12:00", "2010-02-05T12:00", "2010-06-30T12:00"]
RECORDED = [each for start in STARTS for each in dispatch(start, [-17]) + outage(start, 50)]


@settings(max_examples=60)
@given(RECORDS, st.booleans())
def test_whatever_a_change_or_its_undo_alters_is_within_its_reach(record, undone):
    then = market_of(load(), generator())
    now = then.updated([record])
    if undone:
        then, now = now, then
    found = list(reach.of_change(then, now, StandingChanged(records=(record,))))
    found = [each for each in found if each.participant in (None, "FLEX")]
    for interval in RECORDED:
        if lines(then, [interval]) != lines(now, [interval]):
            assert any(
                each.days.covers(interval.day) and each.facility in (None, interval.facility)
                for each in found
                if not each.caps_only
            )
        if _caps(then, interval) != _caps(now, interval):
            assert any(each.days.overlaps(DayRange.of(month_of(interval.day))) for each in found)


def _caps(market, interval):
    return [refund.cap for refund in refunds(market, [interval])]
