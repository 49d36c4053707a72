"""One facility and the pure rules, with no services.

The generator's curve gives 120 MW at 0 °C, 110 at 20.5, 100 at 41 and 96 at 45, and it has 100 credits.
The load has a Relevant Demand of 50 MW and 20 credits. Both are in Capacity Year 2023.
"""

from dataclasses import replace
from datetime import date, datetime
from itertools import count

import pytest

from rcm_contracts import testing_commands
from rcm_contracts.calendar import AWST, season_days
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused
from rcm_contracts.readings import RecordDispatch, RecordReadings
from rcm_contracts.registry import AdoptCurve
from rcm_contracts.standing import Market
from rcm_contracts.testing import Span
from rcm_testing.rules import (
    activations,
    dispatch,
    duties,
    merging,
    metering,
    retests,
    reviews,
    scheduling,
    seasons,
)
from rcm_testing.rules.assessment import assess
from rcm_testing.rules.case import Case, Casebook
from rcm_testing.rules.news import news
from rcm_testing.rules.observation import Observer
from rcm_testing.rules.revisions import received_at

# By the real clock, which is what readings are received by.
TODAY = datetime(2026, 1, 1, tzinfo=AWST)
_places = count()

CURVE = {"points": [[0, 120], [41, 100], [45, 96]], "interpolate": True}
GENERATOR = {
    "kind": "scheduled_generator",
    "fuels": ["gas"],
    "curve": CURVE,
    "assignments": {2023: {"original": 100}},
}
PROGRAMME = {
    "kind": "demand_side_programme",
    "assignments": {2023: {"original": 20}},
    "relevant_demands": [{"effective": "2023-10-01", "mw": 50}],
}


def when(text):
    return datetime.fromisoformat(text).replace(tzinfo=AWST)


def refusal(action, *args, **fields):
    with pytest.raises(Refused) as raised:
        action(*args, **fields)
    return raised.value.outcome.reason


class Desk:
    def __init__(self, standing, **changes):
        self.standing = {"facility": "F", "participant": "P", "registered_at": "2023-09-01T09:00", **standing}
        self.stored = {}
        self.sent = []
        self.case = Case(Market(), Facility(**self.standing), Casebook(), when("2023-09-01T09:00"))
        self.register(**changes)

    def settle(self, case):
        days = {day: metering.Metered.of(each, case.registered.on(day)) for day, each in self.stored.items()}
        before, self.case = self.case, assess(replace(case, days=days))
        before = replace(before, market=case.market, registered=case.registered)
        messages = list(news(before, self.case))
        self.sent += messages
        if adopted := [message.update for message in messages if isinstance(message, AdoptCurve)]:
            return self.register(curve_updates=[*self.standing.get("curve_updates", ()), *adopted])
        return self

    def register(self, **changes):
        self.standing |= changes
        return self.settle(replace(self.case, registered=Facility(**self.standing)))

    def at(self, moment):
        return self.settle(replace(self.case, now=when(moment)))

    def read(self, start, mwh=None, temperature=None, **more):
        message = RecordReadings(facility="F", start=start, mwh=mwh, temperature=temperature, **more)
        for (_, day), pieces in merging.by_day([message], [received_at(TODAY, next(_places))]).items():
            merging.merge(day, self.stored.setdefault(day, metering.MeterDay()), pieces)
        return self.settle(self.case)

    def do(self, rule, command):
        ruling = rule(replace(self.case, number=self.case.number + 1), command)
        self.answer = ruling.outcome
        self.settle(ruling.case)
        return ruling.outcome.id

    def schedule(self, start, intervals=2, fuel=None):
        command = testing_commands.ScheduleTest(facility="F", start=start, intervals=intervals, fuel=fuel)
        return self.do(scheduling.schedule, command)

    def notify(self, purpose, start, intervals=1):
        fields = {"purpose": purpose, "start": start, "intervals": intervals, "expected_reduction": 5}
        return self.do(activations.notify, testing_commands.NotifyActivation(facility="F", **fields))

    def dispatch(self, start, decrease=20, intervals=1):
        command = RecordDispatch(facility="F", start=start, intervals=intervals, decrease=decrease)
        self.do(dispatch.record, command)
        return dispatch.naming_its_test(self.case, Span(start=start, intervals=intervals), self.answer).id

    def outage(self, start, intervals=1, withdrawn=False):
        outage = "forced", Span(start=start, intervals=intervals)
        others = [each for each in self.case.outages if each != outage]
        return self.settle(replace(self.case, outages=others if withdrawn else [*others, outage]))

    def transfer(self, participant, day):
        facility, day = self.case.registered, date.fromisoformat(day)
        owners = facility.timeline("participant").with_value(day, participant, day)
        moved = facility.with_timeline("participant", owners)
        return self.register(participant=moved.participant, history=moved.history)

    def from_day(self, day, **facts):
        facility = self.case.registered
        for fact, value in facts.items():
            facility = facility.with_timeline(fact, facility.timeline(fact).with_value(day, value, day))
        return self.register(**dict(facility))

    def request_retest(self, fuel=None):
        return self.do(retests.request_retest, testing_commands.RequestRetest(facility="F", fuel=fuel))

    def review(self, test, decision):
        self.do(reviews.request, testing_commands.RequestReview(test=test, reason="It looks wrong"))
        self.do(
            reviews.decide, testing_commands.DecideReview(test=test, decision=decision, reason="We checked")
        )

    def run(self, day, mwh, temperature=None, fuel=None):
        """A Reserve Capacity Test at 14:00, at 41 °C unless told otherwise, and determined that evening."""
        test = self.schedule(f"{day}T14:00", len(mwh), fuel)
        self.at(f"{day}T20:00").read(f"{day}T14:00", mwh, temperature or [41] * len(mwh))
        return test

    def verify(self, day, mwh):
        test = self.notify("verification", f"{day}T14:00")
        self.at(f"{day}T20:00").read(f"{day}T14:00", [mwh])
        return test

    def __getitem__(self, test):
        return self.case.book.tests[test]

    def held(self, day):
        return self.case.facility.held(date.fromisoformat(day))

    def tally(self, season="summer-2023"):
        first, end = season_days(season)
        return Observer(self.case, season).tally(
            {d: m for d, m in self.case.days.items() if first <= d < end}
        )

    def observed(self, season="summer-2023"):
        return {row.fuel: row.interval for row in seasons.observations(self.case, season, self.tally(season))}

    def board(self, season="summer-2023"):
        return list(seasons.board(self.case, season, self.tally(season)))

    def owed(self, name, season="summer-2023"):
        owed = [*duties.of_facility(self.case), *duties.of_season(self.case, season, self.tally(season))]
        return [(duty.due, duty.status) for duty in owed if duty.duty == name]

    def duty(self, name):
        return [duty for duty in duties.of_facility(self.case) if duty.duty == name][-1]

    def told(self, name):
        return [message for message in self.sent if message.message_name == name]
