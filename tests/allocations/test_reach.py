from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from rcm_allocations.rules import reach
from rcm_contracts.calendar import DAY
from tests.registry.books import Register, command

FIRST = date(2021, 9, 20)
days, plant = st.dates(FIRST, FIRST + 20 * DAY), st.just("GT1")
owners, small = st.sampled_from(["GEN", "OTHER"]), st.integers(1, 3)
kinds = st.sampled_from(["other", "demand_side_programme"])
changes = st.one_of(
    command(
        "assign_credits",
        {"special_price_credits": small},
        facility=plant,
        capacity_year=st.integers(2020, 2021),
        credits=small,
    ),
    command("change_credits", facility=plant, effective=days, credits=small),
    command("register_facility", facility=plant, participant=owners, kind=kinds, effective=days),
    command(
        "set_parameters",
        effective=days,
        parameters=st.fixed_dictionaries({"programmes_tradeable_from": days}),
    ),
)


@given(st.lists(changes, min_size=1, max_size=8))
def test_change_reaches_exactly_the_days_on_which_owner_or_tradeable_credits_differ(history):
    def on(market, day):
        facility = market.facility("GT1")
        return facility.owner(day), market.tradeable(facility, day.isoformat())

    register = Register()
    register.facility()
    for name, fields in history:
        then = register.market
        register.attempt(name, **fields)
        now = register.market
        moved = reach.days_moved(then, then.facility("GT1"), now, now.facility("GT1"))
        for day in (FIRST + n * DAY for n in range(-2, 24)):
            assert any(each.covers(day) for each in moved) == (on(then, day) != on(now, day))
