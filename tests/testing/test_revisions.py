"""Which of several values for an interval stands, and how a day is stored."""

from datetime import date, timedelta
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.readings import RecordReadings
from rcm_testing.rules import merging
from rcm_testing.rules.merging import NotTaken
from rcm_testing.rules.metering import MeterDay
from rcm_testing.rules.revisions import receipt_stamp, received_at
from tests.testing.desk import TODAY

DAY = date(2024, 2, 5)
FUTURE = "2099-01-01T00:00"


def issued(hour):
    return f"2024-02-08T{hour:02}:00"


class Sent:
    """Readings from the day's first interval, or with no fields the erasure of that interval."""

    def __init__(self, order, **fields):
        self.order, self.fields = order, fields
        # Some share a millisecond.
        self.received = received_at(TODAY + timedelta(milliseconds=order // 2), 15 + order % 2)

    def __repr__(self):
        return f"Sent({self.order}, **{self.fields})"

    def apply(self, day):
        if not self.fields:
            day.erase_own(slice(0, 1), self.received)
            day.erase_meters(["A"], slice(0, 1), self.received)
            return []
        message = RecordReadings(facility="F", start="2024-02-05T08:00", **self.fields)
        (pieces,) = merging.by_day([message], [self.received]).values()
        return merging.merge(DAY, day, pieces)

    def beats(self, other):
        mine, theirs = (each.fields.get("as_of") for each in (self, other))
        if mine != theirs and {mine, theirs}.isdisjoint({None, FUTURE}):
            return mine > theirs
        return self.order > other.order

    def says(self, series, slot):
        """None if it says nothing, and "" for an erasure."""
        if not self.fields:
            return "" if slot == 0 else None
        energy = "mwh/A" if self.fields["meter"] else "mwh"
        numbers = {energy: self.fields["mwh"][slot], "temperature": self.fields["temperature"][slot]}
        if series == "fuel":
            return self.fields["fuel"] if set(numbers.values()) != {None} else None
        return numbers.get(series)


def handled(*sent, stored=""):
    for each in sent:
        day = MeterDay.parse(stored, TODAY)
        each.apply(day)
        stored = day.text()
    return MeterDay.parse(stored, TODAY)


NUMBERS = st.lists(st.sampled_from([None, "1", "2", "3"]), min_size=2, max_size=2)
READINGS = st.fixed_dictionaries(
    {
        "mwh": NUMBERS,
        "temperature": NUMBERS,
        "fuel": st.sampled_from([None, "gas", "oil"]),
        "meter": st.sampled_from([None, "A"]),
        "as_of": st.sampled_from([None, FUTURE, issued(1), issued(2), issued(3)]),
    }
)


@given(st.lists(READINGS | st.just({}), max_size=6), st.randoms())
def test_the_newest_stands_in_any_order_of_handling_however_meters_travel(history, chance):
    sent = [Sent(order, **fields) for order, fields in enumerate(history)]
    day, elsewhere = MeterDay(), []
    for each in chance.sample(sent * 2, 2 * len(sent)):
        day = handled(each, stored=day.text())
        if chance.random() < 0.3:
            elsewhere.append(day.take_out("A").text())
    for text in chance.sample(elsewhere, len(elsewhere)):
        day.take_in("A", MeterDay.parse(text, TODAY))

    for series in ("mwh", "mwh/A", "temperature", "fuel"):
        for slot in (0, 1):
            rivals = [each for each in sent if each.says(series, slot) is not None]
            beaten = {b if a.beats(b) else a for a, b in combinations(rivals, 2)}
            # In a circle every one is beaten, and any may stand.
            may_stand = [each for each in rivals if each not in beaten] or rivals
            assert day.values(series)[slot] in ({each.says(series, slot) for each in may_stand} or {""})


FULL = st.lists(st.sampled_from(["0", "1.50", "-2"]), min_size=48, max_size=48)
GAPPED = st.builds(lambda full, slot: [*full[:slot], None, *full[slot + 1 :]], FULL, st.integers(0, 47))
OF_A_DAY = FULL | GAPPED | FULL.map(lambda full: full[:47])


@given(READINGS, OF_A_DAY, st.none() | OF_A_DAY, st.booleans())
def test_whole_day_is_stored_as_its_halves_would_be(fields, one, other, swapped):
    series = dict(zip(("mwh", "temperature"), (other, one) if swapped else (one, other), strict=True))
    morning = {name: values and values[:24] for name, values in series.items()}
    night = {name: values and [None] * 24 + values[24:] for name, values in series.items()}
    halves = handled(Sent(0, **fields | morning), Sent(0, **fields | night))
    assert handled(Sent(0, **fields | series)).text() == halves.text()


@pytest.mark.parametrize(
    ("first", "second", "stands"),
    [
        (None, None, 20),
        (issued(2), issued(1), 10),
        (issued(2), issued(2), 20),
        (issued(2), None, 20),
        (None, issued(1), 20),
        (FUTURE, issued(1), 20),
        (issued(2), FUTURE, 20),
    ],
)
def test_ten_and_then_twenty(first, second, stands):
    sent = [Sent(1, mwh=[10], as_of=first), Sent(2, mwh=[20], as_of=second)]
    assert [handled(*each).energy([])[0] for each in (sent, sent[::-1])] == [stands, stands]


def test_only_a_reading_that_differs_from_the_newer_one_is_reported():
    day = handled(Sent(2, mwh=[1, 2, 3, 4], fuel="gas"))
    assert Sent(1, mwh=["1.0", 9, None, 4, 5], temperature=[30]).apply(day) == [NotTaken(DAY, 1, "mwh")]
    assert Sent(1, mwh=[1], fuel="oil").apply(day) == [NotTaken(DAY, 0, "mwh")]
    assert day.energy([])[:5] == [1, 2, 3, 4, 5]


def test_what_is_sent_after_an_erasure_is_taken_whenever_it_was_issued():
    day = handled(Sent(1, mwh=[1, 2], as_of=issued(2)), Sent(2), Sent(3, mwh=[8, 9], as_of=issued(1)))
    assert day.energy([])[:2] == [8, 2]


@pytest.mark.parametrize(("order", "left"), [(1, [None, 2]), (3, [1, 2])])
def test_erasure_reaches_a_meter_that_it_could_not_name_if_it_was_received_before(order, left):
    day = handled(Sent(2), Sent(order, mwh=[1, 2], meter="STRAY"))
    day.repeat_erasures("STRAY")
    assert day.energy(["STRAY"])[:2] == left


def format_1(**series):
    return "\n".join("\t".join([name, *cells, *[""] * (48 - len(cells))]) for name, cells in series.items())


def test_format_1_keeps_its_as_of_unless_that_is_in_the_future():
    as_of = [f"{issued(2)}:00+08:00", f"{FUTURE}:00+08:00"]
    stored = format_1(**{"fuel": ["gas"] * 3, "mwh": ["1", "2", "3"], "mwh as of": as_of})
    day = handled(Sent(1, mwh=[7, 8, 9], fuel="oil", as_of=issued(1)), stored=stored)
    assert (day.energy([])[:3], day.values("fuel")[:3]) == ([1, 8, 9], ["gas", "oil", "oil"])


def test_meters_readings_of_format_1_only_fill_gaps():
    day = handled(Sent(1, mwh=[None, 7], meter="A"))
    assert day.take_in("A", MeterDay.parse(format_1(**{"mwh/A": ["1", "2"]}), TODAY)) == [1]
    assert day.energy(["A"])[:3] == [1, 7, None]


def test_day_survives_storage_and_one_that_came_whole_has_each_stamp_once():
    day, fuel = MeterDay(), "gas, wet \u2028x*2"
    Sent(1, mwh=["1E-9"] * 48, temperature=[0] * 48, fuel=fuel, meter="A", as_of=issued(1)).apply(day)
    assert len(day.text().partition("\n\n")[2]) < 120
    Sent(2, temperature=[None, 5]).apply(day)
    stored = MeterDay.parse(day.text(), TODAY)
    for name in ("mwh/A", "temperature", "fuel"):
        assert stored.series[name] == day.series[name]
    assert MeterDay.parse_values(day.text()).values("fuel") == [fuel] * 48


@given(st.lists(st.tuples(st.integers(0, 2**43), st.integers(0, 2**59))))
def test_stamps_sort_as_receipts_do(receipts):
    assert sorted(receipts, key=receipt_stamp) == sorted(receipts)
