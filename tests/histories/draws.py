"""Random commands. Some will be refused, which is part of a history too."""

from collections import defaultdict
from datetime import timedelta

from tests.histories.world import (
    FACILITIES,
    GENERATORS,
    KINDS,
    METERS,
    NEWCOMER,
    OWNERS,
    PARTICIPANTS,
    PROGRAMMES,
    TEST_DAY,
    curve,
    do,
)


class Draws:
    """Each command is drawn by the method with its name."""

    def __init__(self, chance, world, facilities):
        self.chance, self.world = chance, world
        self.outages = []
        self.versions = defaultdict(list)
        # Most steps are about these, and the rest about any facility.
        self.generator, self.programme = chance.choice(GENERATORS), chance.choice(PROGRAMMES)
        self.facilities = facilities or (self.generator, self.programme)

    def one_of(self, *values):
        return self.chance.choice(values)

    def mostly(self, usual, others):
        return usual if self.chance.random() < 0.7 else self.chance.choice(others)

    def sometimes(self, **fields):
        return fields if self.chance.random() < 0.3 else {}

    def facility(self):
        return self.mostly(self.one_of(*self.facilities), FACILITIES)

    def participant(self):
        return self.one_of(*PARTICIPANTS)

    def year(self):
        return self.one_of(*self.world.years)

    def day(self):
        return self.world.day(self.one_of(-30, -2, -1, -1, 0, 0, 1, 2))

    def effective(self):
        return self.mostly({"effective": self.day()}, [{}])

    def start(self):
        """From 07:00, a few intervals cross the end of a Trading Day, and on day 0 of a month too."""
        days = (-1, 0, 0, 1, TEST_DAY) if self.world.has_tests_to_come else (-1, 0, 0, 1)
        return self.world.moment(self.one_of(*days), self.one_of(7, 14), self.one_of(0, 0, 30))

    def span(self):
        return {"start": self.start(), "intervals": self.one_of(1, 2, 3, 4, 4, 16)}

    def outage_kind(self):
        return self.mostly("forced", ["planned", "consequential", "commissioning"])

    def facts(self, code):
        kinds = [*KINDS.values(), "interruptible_load", "intermittent_generator", "other"]
        if code in GENERATORS:
            own = [
                {"fuels": self.one_of(["gas"], ["gas", "distillate"], ["distillate"], None)},
                {"curve": self.one_of(curve(80), curve(110), None)},
                {"storage_intervals": self.one_of(2, None)},
            ]
        else:
            own = [
                *[{"meters": self.chance.sample(METERS, self.one_of(0, 1, 1, 2))}] * 3,
                {"certified_hours": self.one_of(50, 300, None)},
                {"stipulated_default_load": self.one_of(20, None)},
                {"availability": self.one_of({"starts": "08:00", "ends": "15:00"}, None)},
            ]
        return self.one_of(*own, {"kind": self.one_of(*kinds)}, {"kind": KINDS.get(code, "other")})

    def register_participant(self):
        return do("register_participant", participant=self.participant(), name=self.one_of("Ltd", "Pty"))

    def register_facility(self):
        code = self.mostly(self.facility(), [NEWCOMER])
        fields = {
            "participant": self.mostly(OWNERS.get(code, "QUANDONG"), PARTICIPANTS),
            "kind": KINDS.get(code) or self.one_of(*KINDS.values()),
        }
        return do("register_facility", facility=code, **fields | self.facts(code), **self.effective())

    def edit_facility(self):
        code = self.facility()
        facts = self.facts(code) | self.sometimes(participant=self.participant())
        return do(
            "edit_facility", facility=code, **facts, **{self.mostly("effective", ["corrects"]): self.day()}
        )

    def transfer_facility(self):
        return do(
            "transfer_facility", facility=self.facility(), participant=self.participant(), **self.effective()
        )

    def assign_credits(self):
        figures = {"credits": self.one_of(0, 60, 85, 120), **self.sometimes(special_price_credits=30)}
        return do("assign_credits", facility=self.facility(), capacity_year=self.year(), **figures)

    def change_credits(self):
        credits = self.one_of(0, 35, "57.125", 80, 100)
        return do("change_credits", facility=self.facility(), effective=self.day(), credits=credits)

    def set_price(self):
        price, whose = self.one_of(9_000, "12345.67"), self.sometimes(facility=self.facility())
        return do("set_price", capacity_year=self.year(), monthly_price=price, **whose)

    def set_relevant_demand(self):
        code = self.mostly(self.programme, FACILITIES)
        return do("set_relevant_demand", facility=code, effective=self.day(), mw=self.one_of(90, 130, 200))

    def publish_month_window(self):
        opens = self.one_of(-9, 4, 6)
        times = {"opens": self.world.moment(opens, 8), "closes": self.world.moment(self.one_of(7, 8), 17)}
        return do("publish_month_window", month=self.one_of(*self.world.months), **times)

    def publish_day_windows(self):
        first = self.one_of(0, 3, 5, 8)
        days = {"first_day": self.world.day(first), "last_day": self.world.day(first + 1)}
        return do("publish_day_windows", **days, opens_days_before=self.one_of(2, 3, 5))

    def set_holiday(self):
        return do("set_holiday", day=self.day(), holiday=self.mostly(True, [False]))

    def set_parameters(self):
        parameters = self.one_of(
            {"peak_starts": "14:30"},
            {"peak_starts": "07:00", "peak_ends": "15:00"},
            {"observation_intervals": 2},
            {"intermittent_generators_exempt": False},
            {"programmes_tradeable_from": self.world.day(1)},
            {"scheduling_days_before": 2},
            {"gst_factor": "1.15"},
        )
        return do("set_parameters", effective=self.day(), parameters=parameters)

    def set_refund_table(self):
        factors = {"business_day_peak": self.one_of(3, 5), "other_day_peak": 1, "off_peak": "0.4"}
        table = dict.fromkeys(["april_to_november", "december_to_january", "february_to_march"], factors)
        return do("set_refund_table", effective=self.day(), table=self.mostly(table, [None]))

    def record_outage(self):
        outage = {
            "facility": self.mostly(self.generator, FACILITIES),
            "kind": self.outage_kind(),
            **self.span(),
        }
        if self.chance.random() < 0.2:
            return do("record_outage", **outage, mw=0, withdrawn=True)
        self.outages.append(outage)
        return do("record_outage", **outage, mw=self.one_of(10, 45, 120))

    def edit_outage(self):
        if not self.outages:
            return self.record_outage()
        was = self.one_of(*self.outages)
        fields = was | self.span() | {"was_start": was["start"], "was_intervals": was["intervals"]}
        return do("edit_outage", **fields, mw=self.one_of(15, 70))

    def record_outage_version(self):
        """Most withdraw, shorten, move or otherwise revise an earlier version. Some arrive out of order."""
        number, start = self.one_of("7001", "7002", "7003"), self.start()
        times = {"start": start, "end": start + timedelta(minutes=self.one_of(30, 50, 120, 8 * 60))}
        version = {"facility": self.mostly(self.generator, FACILITIES), "kind": self.outage_kind(), **times}
        earlier = self.versions[number]
        if earlier:
            last = earlier[-1]
            version = last | self.one_of(
                {"withdrawn": True},
                {"end": last["start"] + timedelta(minutes=self.one_of(10, 30))},
                times,
                {"kind": self.one_of("forced", "planned")},
                {"facility": self.mostly(self.one_of(*GENERATORS), FACILITIES)},
                {},
            )
        earlier.append({name: value for name, value in version.items() if name != "withdrawn"})
        return do(
            "record_outage_version",
            outage_number=number,
            outage_version=self.mostly(len(earlier), range(len(earlier) + 1)),
            # No two are the same, because a repeat of a slip makes no entry, and so would go with it.
            remaining_mw=self.one_of(0, 30, 60) + len(earlier),
            **version,
        )

    def record_dispatch(self):
        code = self.mostly(self.programme, list(KINDS))
        return do("record_dispatch", facility=code, **self.span(), decrease=self.one_of(0, 40, 70, 100))

    def record_readings(self):
        code, count = self.facility(), self.one_of(2, 4, 4, 18)
        fields = {"mwh": [self.one_of(20, 35, 48, 60, 70, None) for _ in range(count)]}
        if code in GENERATORS:
            fields["temperature"] = [self.one_of(20, 41, 41, None) for _ in range(count)]
            fields |= self.sometimes(fuel=self.one_of("gas", "distillate"))
        else:
            fields |= self.mostly({"meter": self.one_of(*METERS)}, [{}])
        return do("record_readings", facility=code, start=self.start(), **fields)

    def erase_readings(self):
        code = self.facility()
        meter = {} if code in GENERATORS else self.one_of({"meter": self.one_of(*METERS)}, {})
        return do("erase_readings", facility=code, **self.span(), **meter)

    def record_stem_shortfall(self):
        return do("record_stem_shortfall", participant=self.participant(), start=self.start(), mw=[5, 0, 12])

    def terms(self, code):
        return {"facility": code, "recipient": self.participant(), "credits": self.one_of(7, "19.5", 33, 70)}

    def set_standing_list(self):
        code = self.one_of(*KINDS)
        templates = [self.terms(code) for _ in range(self.one_of(0, 1, 2, 3))]
        provider = self.mostly(OWNERS[code], PARTICIPANTS)
        return do("set_standing_list", by=provider, capacity_year=self.world.years[-1], templates=templates)

    def submit_allocation(self):
        code, period = (
            self.one_of(*KINDS),
            self.one_of(*self.world.monthly_periods, *self.world.daily_periods),
        )
        return do(
            "submit_allocation", by=self.mostly(OWNERS[code], PARTICIPANTS), period=period, **self.terms(code)
        )

    def with_follow_up(self, step, name):
        """A month's submission is usually accepted."""
        is_monthly = step.do == "submit_allocation" and step.fields["period"] in self.world.monthly_periods
        if not is_monthly or self.chance.random() < 0.2:
            return [step]
        acceptance = do("accept_allocation", by=step.fields["recipient"], allocation=f"${name}")
        return [step.model_copy(update={"name": name}), acceptance]
