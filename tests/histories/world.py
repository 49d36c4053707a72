"""A small market around the start of a month, so that random steps collide."""

from dataclasses import dataclass
from datetime import date, time

from rcm_cli.scenario import Step
from rcm_contracts.base import OPERATOR
from rcm_contracts.calendar import DAY, at, capacity_year, month_of
from rcm_contracts.parameters import Parameters

PARTICIPANTS = ("BANKSIA", "SHEOAK", "QUANDONG")
GENERATOR, PROGRAMME = "scheduled_generator", "demand_side_programme"
KINDS = {"GT1": GENERATOR, "GT2": GENERATOR, "DSP1": PROGRAMME, "DSP2": PROGRAMME}
OWNERS = {"GT1": "BANKSIA", "GT2": "SHEOAK", "DSP1": "BANKSIA", "DSP2": "SHEOAK"}
GENERATORS, PROGRAMMES = ("GT1", "GT2"), ("DSP1", "DSP2")
# It is not registered when a history opens.
NEWCOMER = "NEW1"
FACILITIES = (*KINDS, NEWCOMER)
METERS = ("M1", "M2", "M3")

# A daily month, the first day of a Capacity Year and of the daily regime, and a monthly month.
BOUNDARIES = (date(2024, 2, 1), date(2023, 10, 1), date(2023, 3, 1))
# The day of the tests that are scheduled, which the clock reaches only after the last undo.
TEST_DAY = 7


def do(command, /, *, by=OPERATOR, step_name=None, **fields):
    return Step.model_validate({"do": command, "by": by, "name": step_name, "with": fields})


def curve(at_41_degrees):
    return {"points": [[0, 120], [41, at_41_degrees], [45, 70]], "interpolate": True}


@dataclass(frozen=True)
class World:
    """Its days are counted from the boundary, which is day 0."""

    boundary: date
    # A slip only flags a test that is already determined. So a history that has tests to determine keeps
    # its readings back until every slip has been undone.
    has_tests_to_come: bool

    def day(self, number):
        return self.boundary + number * DAY

    def moment(self, day, hour, minute=0):
        return at(self.day(day), time(hour, minute))

    @property
    def years(self):
        return sorted({capacity_year(self.day(-1)), capacity_year(self.day(0))})

    @property
    def months(self):
        return [month_of(self.day(-1)), month_of(self.day(0))]

    @property
    def monthly_periods(self):
        return [month for month in self.months if month < month_of(Parameters().daily_regime_from)]

    @property
    def daily_periods(self):
        return [str(day) for day in map(self.day, range(-1, 4)) if day >= Parameters().daily_regime_from]

    def opening(self):
        """The steps that come before any slip. Each must be carried out."""
        steps = [Step(at=self.moment(-9, 9)), *self._register(), *self._tests(), *self._allocations()]
        steps += self._tests_to_come() if self.has_tests_to_come else []
        return [step.model_copy(update={"expect": {"ok": True}}) if step.do else step for step in steps]

    def ending(self, kept_back):
        """The steps that come after the last undo. By their end, every window and every excess has closed."""
        yield Step(at=self.moment(TEST_DAY + 1, 9))
        yield from kept_back
        if self.has_tests_to_come:
            for code in KINDS:
                for start, count in ((self.moment(-1, 7), 144), (self.moment(TEST_DAY, 14), 4)):
                    figures = {"mwh": [35] * count, "temperature": [41] * count}
                    yield do("record_readings", facility=code, start=start, **figures)
        yield Step(at=self.moment(16, 9))

    def _register(self):
        for code in PARTICIPANTS:
            yield do("register_participant", participant=code, name=code.title())
        facts = {
            "GT1": {"fuels": ["gas"], "curve": curve(100)},
            "GT2": {"fuels": ["gas"], "curve": curve(100)},
            "DSP1": {"certified_hours": 200, "meters": ["M1"]},
            "DSP2": {"certified_hours": 100, "meters": ["M2"]},
        }
        for code, kind in KINDS.items():
            yield do("register_facility", facility=code, participant=OWNERS[code], kind=kind, **facts[code])
        for year in self.years:
            yield do("set_price", capacity_year=year, monthly_price=14_880)
            for code in KINDS:
                yield do("assign_credits", facility=code, capacity_year=year, credits=100)
        for code in PROGRAMMES:
            yield do("set_relevant_demand", facility=code, effective=self.day(-40), mw=150)

    def _tests(self):
        """GT2 fails twice, and so has a limit. DSP1 can be observed."""
        for day in (-26, -11):
            start = self.moment(day, 14)
            yield do("record_readings", facility="GT2", start=start, mwh=[45, 44], temperature=[41, 41])
            yield do("schedule_test", facility="GT2", start=start, intervals=2)
        notice = {"purpose": "observation", "start": self.moment(0, 14), "intervals": 4}
        yield do("notify_activation", by=OWNERS["DSP1"], facility="DSP1", expected_reduction=100, **notice)

    def _tests_to_come(self):
        """GT1 awaits a first test. Each programme has failed one, so a dispatch can stand as its second."""
        start = self.moment(-12, 14)
        for code in PROGRAMMES:
            yield do("record_readings", facility=code, start=start, mwh=[60, 60])
            yield do("schedule_test", facility=code, start=start, intervals=2)
        for code in ("GT1", "DSP2"):
            yield do("schedule_test", facility=code, start=self.moment(TEST_DAY, 14), intervals=4)

    def _allocations(self):
        for month in self.monthly_periods:
            yield do("publish_month_window", month=month, opens=self.moment(-9, 8), closes=self.moment(3, 17))
        if self.monthly_periods:
            run = {"trading_limit": 10**9, "outstanding_amount": 0, "through": self.day(-10)}
            yield from (do("record_position", participant=code, **run) for code in PARTICIPANTS)
            for recipient, credits in (("SHEOAK", 41), ("QUANDONG", 23)):
                terms = {"facility": "GT1", "period": self.monthly_periods[0], "credits": credits}
                name = f"to_{recipient.lower()}"
                yield do("submit_allocation", by=OWNERS["GT1"], step_name=name, recipient=recipient, **terms)
                yield do("accept_allocation", by=recipient, allocation=f"${name}")
        if days := self.daily_periods:
            templates = [
                {"facility": code, "recipient": recipient, "credits": credits}
                for code in ("GT1", "DSP1")
                for recipient, credits in (("SHEOAK", 41), ("QUANDONG", 23))
            ]
            yield do("set_standing_list", by="BANKSIA", capacity_year=self.years[-1], templates=templates)
            yield do("publish_day_windows", first_day=days[0], last_day=days[-1], opens_days_before=4)
