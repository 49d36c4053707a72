from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.outcomes import Refused
from rcm_prudential.rules import positions
from rcm_prudential.rules.margins import Account
from rcm_prudential.rules.positions import Run, TradingLimit

NOW = "2022-04-21T09:00"


def run(request, day, trading_limit=100, at=NOW, month=4):
    through = date(2022, month, day)
    return Run(request=request, at=at, trading_limit=trading_limit, outstanding_amount=0, through=through)


def limit(request, trading_limit):
    return TradingLimit(request=request, at=NOW, trading_limit=trading_limit)


def governing(*entries):
    position = positions.after(None, entries)
    return position.run.request, Account.of("GENCO", position, ()).trading_limit


def test_through_is_complete_only_once_the_next_trading_day_starts():
    positions.require_complete(run(1, 20, at="2022-04-21T08:00"))
    with pytest.raises(Refused, match=r"through: .* The last complete one is 2022-04-19"):
        positions.require_complete(run(1, 20, at="2022-04-21T07:59"))


def test_latest_through_governs_and_then_the_later_entered():
    assert governing(run(1, 10), run(2, 3, 999)) == (1, 100)
    assert governing(run(1, 10), run(2, 3), run(3, 10, 200)) == (3, 200)


def test_limit_set_alone_lasts_until_a_run_governs():
    entries = run(1, 10), limit(2, 300)
    assert governing(*entries) == governing(*entries, run(3, 9)) == (1, 300)
    assert governing(*entries, run(3, 10)) == governing(*entries, run(3, 11)) == (3, 100)


def test_stored_run_through_a_future_day_ranks_by_the_last_day_that_it_can_have_covered():
    mistyped = run(1, 4, month=10, at="2022-04-11T09:00")
    assert governing(mistyped, run(2, 9))[0] == 1
    assert governing(mistyped, run(2, 10))[0] == 2


@pytest.mark.parametrize(
    ("entered", "was_updated", "expected"),
    [
        (run(3, 9), True, ["changes neither"]),
        (run(3, 10, 300), False, []),
        (run(3, 10, 300), True, ["taken to include"]),
        (run(3, 11, 300), True, []),
        (run(3, 11), True, ["$100.00 replaces the $300.00"]),
    ],
)
def test_operator_is_warned_of_what_a_run_leaves_or_displaces(entered, was_updated, expected):
    before = positions.after(None, [run(1, 10), limit(2, 300)])
    found = positions.warnings(before, entered, was_updated=was_updated)
    assert all(words in warning for words, warning in zip(expected, found, strict=True))


@given(st.lists(st.none() | st.integers(1, 20), min_size=1, max_size=12), st.integers(0, 12))
def test_a_snapshot_stands_for_all_the_entries_before_it(days, cut):
    entries = [run(n, day, n) if day else limit(n, n) for n, day in enumerate(days, 1)]
    snapshot = positions.after(None, entries[:cut])
    assert positions.after(snapshot, entries[cut:]) == positions.after(None, reversed(entries))
