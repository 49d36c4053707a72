"""Whatever happens to a facility, in whatever order, its limits and duties follow from its record."""

from contextlib import suppress
from copy import copy, deepcopy
from datetime import date, timedelta

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from rcm_contracts.calendar import DAY, capacity_year
from rcm_contracts.notifications import Event
from rcm_contracts.outcomes import Refused
from rcm_notifications.rules.notices import notices_for
from rcm_testing.rules import activations, duties
from rcm_testing.rules.assessment import assess
from tests.testing.desk import GENERATOR, PROGRAMME, Desk

YEARS = (2023, 2024)
EVERY_DAY = [date(2023, 10, 1) + n * DAY for n in range(731)]

# Of what the facility's original credits ask of it. Most results are failures, as those set the limits.
shares = st.sampled_from([0.6, 0.5, 0.7, 0.8, 0.9, 0.05, 1.1])
fuel_choices = st.integers(0, 1)
latest_tests = st.integers(1, 4)


def changes(before, after):
    """By how much the credits held differ, on each day on which a limit or the register moves them."""
    days = {*after.turning_points, *(limit.effective for limit in before.book.limits + after.book.limits)}
    return {after.facility.held(day) - before.facility.held(day) for day in days}


class Facility(RuleBasedStateMachine):
    @initialize(
        standing=st.sampled_from([GENERATOR, GENERATOR | {"fuels": ["gas", "oil"]}, PROGRAMME]),
        first=shares,
        second=shares,
        retest=st.none() | shares,
    )
    def register(self, standing, first, second, retest):
        self.original = standing["assignments"][2023]["original"]
        self.fuels = standing.get("fuels", [None])
        self.desk = Desk(standing, assignments={year: {"original": self.original} for year in YEARS})
        self.desk.at("2024-02-01T20:00")
        self.heard = 0
        self.run_sequence(0, first, second, retest)

    @property
    def case(self):
        return self.desk.case

    def mwh(self, share):
        mw = round(self.original * share)
        return -(50 - mw) / 2 if self.case.registered.is_load else mw / 2

    def day(self, ahead):
        return self.case.now.date() + timedelta(days=ahead)

    def results(self):
        return [test for test in self.case.book.tests.values() if test.determined_at]

    def recent(self, back):
        return self.results()[-back:][0]

    def read(self, test, share, celsius=41):
        self.desk.read(test.start, [self.mwh(share)] * test.intervals, [celsius] * test.intervals)

    def hold(self, test, share, celsius=41):
        test = self.desk[test]
        self.desk.at(f"{max(test.end, self.case.now):%Y-%m-%d}T20:00")
        self.read(test, share, celsius)

    def schedule(self, ahead, fuel):
        return self.desk.schedule(f"{self.day(ahead)}T14:00", fuel=self.fuels[fuel % len(self.fuels)])

    @rule(
        ahead=st.sampled_from([3, 14, 14, 29]),
        fuel=fuel_choices,
        share=shares,
        celsius=st.sampled_from([41, 41, 41, -1]),
    )
    def run_test(self, ahead, fuel, share, celsius):
        with suppress(Refused):
            self.hold(self.schedule(ahead, fuel), share, celsius)

    @rule(fuel=fuel_choices, first=shares, second=shares, retest=st.none() | shares)
    def run_sequence(self, fuel, first, second, retest):
        with suppress(Refused):
            self.hold(self.schedule(14, fuel), first)
            self.hold(self.schedule(14, fuel), second)
            self.desk.request_retest()
            if retest:
                self.hold(self.schedule(3, fuel), retest)

    @rule(fuel=fuel_choices, share=shares)
    def schedule_or_hold_what_is_scheduled(self, fuel, share):
        pending = [test for test in self.case.book.tests.values() if test.status == "scheduled"]
        with suppress(Refused):
            if pending:
                self.hold(pending[0].id, share)
            else:
                self.schedule(14, fuel)

    @precondition(lambda self: self.case.registered.is_load)
    @rule(share=st.sampled_from([0.05, 0.5]))
    def verify(self, share):
        with suppress(Refused):
            self.hold(self.desk.notify("verification", f"{self.day(7)}T11:00"), share)

    @precondition(lambda self: self.case.registered.is_load)
    @rule(
        ahead=st.integers(0, 1),
        clock=st.sampled_from(["17:00", "17:30"]),
        decrease=st.sampled_from([2, 20, 20]),
        share=shares,
    )
    def dispatch(self, ahead, clock, decrease, share):
        self.desk.dispatch(f"{self.day(ahead)}T{clock}", decrease)
        self.desk.read(f"{self.day(ahead)}T{clock}", [self.mwh(share)])

    @precondition(lambda self: self.case.book.tests)
    @rule(back=latest_tests, withdrawn=st.booleans())
    def outage(self, back, withdrawn):
        test = list(self.case.book.tests.values())[-back:][0]
        self.desk.outage(test.start, withdrawn=withdrawn)

    @rule(days=st.sampled_from([1, 30, 150]), retires=st.sampled_from([False] * 5 + [True]))
    def wait(self, days, retires):
        if retires and capacity_year(self.day(1)) in YEARS:
            ending = {"original": self.original, "changes": [{"effective": self.day(1), "credits": 0}]}
            self.desk.register(
                assignments={2023: {"original": self.original}, capacity_year(self.day(1)): ending}
            )
        self.desk.at(f"{self.day(days)}T20:00")

    @precondition(results)
    @rule(
        back=latest_tests,
        share=shares,
        decision=st.sampled_from([None, "redetermine", "redetermine", "invalid"]),
    )
    def revise(self, back, share, decision):
        test, before = self.recent(back), self.case
        self.read(test, share)
        assert changes(before, self.case) <= {0}
        if decision:
            self.desk.review(test.id, decision)

    def a_week_on(self):
        """A copy, on which to try something that this history does not do."""
        desk = copy(self.desk)
        desk.stored, desk.sent = deepcopy(desk.stored), []
        return desk.at(f"{self.day(7)}T20:00")

    def on_unchanged_data(self):
        return [test for test in self.results() if test.stands and not test.revised_evidence]

    def teardown(self):
        """These try a review of every result, which is too slow to do after each step."""
        if hasattr(self, "desk"):
            self.review_on_unchanged_data_changes_no_days_credits()
            self.better_result_never_lowers_any_days_credits()

    def review_on_unchanged_data_changes_no_days_credits(self):
        desk = self.a_week_on()
        before = desk.case
        for test in self.on_unchanged_data():
            desk.review(test.id, "redetermine")
            assert changes(before, desk.case) <= {0}

    def better_result_never_lowers_any_days_credits(self):
        for test in self.on_unchanged_data():
            for gain in (2, 50):
                desk = self.a_week_on()
                before, is_load = desk.case, desk.case.registered.is_load
                mw = [max(each.mw - gain, 0) if is_load else each.mw + gain for each in test.evidence]
                desk.read(test.start, [each / 2 for each in mw]).review(test.id, "redetermine")
                assert min(changes(before, desk.case), default=0) >= 0

    @invariant()
    def no_duty_stays_open_once_it_cannot_be_performed(self):
        owed = [
            *duties.of_facility(self.case),
            *duties.of_season(self.case, "summer-2023", self.desk.tally()),
        ]
        assert len(owed) == len({duty.id for duty in owed})
        days_left = [day for day in EVERY_DAY if day >= self.case.today and self.case.registered.level(day)]
        for duty in owed:
            if duty.status == "open" and duty.duty != "decide_review":
                assert days_left, duty
                assert self.can_perform(duty, days_left), duty

    def can_perform(self, duty, days_left):
        book = self.case.book
        if duty.duty == "verification_test":
            year = int(duty.id.rpartition("/")[2])
            return any(capacity_year(day) == year for day in days_left) and not any(
                test.stands for test in activations.verifications(self.case, year)
            )
        if duty.duty in ("retest", "agree_retest_date"):
            request = book.retests[duty.subject]
            is_reduced = any(book.is_reduction(book.tests[test]) for test in request.reductions)
            return is_reduced and any(capacity_year(day) == request.capacity_year for day in days_left)
        if duty.duty in ("second_test", "first_test_again"):
            return book.tests[duty.subject].status == "failed" and not book.tests[duty.subject].disregarded
        if duty.duty == "determine_test":
            return book.tests[duty.subject].status == "scheduled"
        if duty.duty == "look_at_flagged_test":
            return book.tests[duty.subject].flagged and book.tests[duty.subject].determined_at
        return True

    @invariant()
    def every_limit_rests_on_failures_that_still_stand(self):
        book = self.case.book
        for test in book.tests.values():
            if test.limit and test.kind == "verification":
                assert (test.limit.credits == 0) == (test.status == "failed")
            elif test.limit:
                second = book.tests[test.follows] if test.kind == "retest" else test
                assert (test.stands, book.tests[second.follows].status, second.status) == (
                    True,
                    "failed",
                    "failed",
                )
                assert test.limit.credits <= self.original

    @invariant()
    def assessing_again_changes_nothing(self):
        assert assess(self.case).book == self.case.book

    @invariant()
    def registry_and_participant_are_told(self):
        told = self.desk.told("set_limits")
        assert self.case.book.limits == (told[-1].limits if told else ())
        for event in self.desk.sent[self.heard :]:
            if isinstance(event, Event):
                (notice,) = notices_for(event, self.case.now, ["P"], "")
                sentences = notice.text.split(". ")
                assert len(sentences) == len(set(sentences))
        self.heard = len(self.desk.sent)


TestFacility = Facility.TestCase
TestFacility.settings = settings(max_examples=20, stateful_step_count=12)
