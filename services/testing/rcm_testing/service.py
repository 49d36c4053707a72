"""The testing service's table from message to handler."""

from rcm_contracts import paperwork, testing_commands
from rcm_contracts.delivery import Upgraded
from rcm_contracts.readings import (
    EraseReadings,
    ReadingsForwarded,
    ReadingsResent,
    RecordDispatch,
    RecordReadings,
)
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.standing import StandingChanged
from rcm_contracts.topics import READINGS, TESTING
from rcm_runtime.arrivals import UNKNOWN_FIELDS
from rcm_runtime.service import Feed, On, Service
from rcm_runtime.work import Work
from rcm_testing.handlers import (
    cases,
    commands,
    days,
    forwarding,
    market,
    not_taken,
    readings,
    seasons,
    standing,
    upgrade,
)
from rcm_testing.handlers.commands import ruled_by
from rcm_testing.rules import activations, curves, retests, reviews, scheduling, temperature


async def _standing_changed(work: Work, change: StandingChanged) -> None:
    await standing.standing_changed(work, change)
    await market.follow_holidays(work, change)


SERVICE = Service(
    TESTING,
    handlers=[
        On(RecordReadings, readings.record),
        On(EraseReadings, readings.erase),
        On(ReadingsForwarded, forwarding.readings_forwarded),
        On(ReadingsResent, readings.readings_resent),
        On(forwarding.AssignReadings, forwarding.assign),
        On(seasons.ObserveSeason, days.observe_season),
        On(RecordDispatch, commands.record_dispatch),
        On(OutageRecorded, cases.record_outage),
        On(StandingChanged, _standing_changed),
        On(standing.RevisitDays, standing.revisit_days),
        On(standing.RevisitFacilities, standing.revisit_facilities),
        On(Upgraded, upgrade.upgraded),
        On(standing.SetStraysAside, standing.set_strays_aside),
        On(cases.Reassess, cases.reassess),
        On(cases.Recheck, cases.recheck),
        On(testing_commands.ScheduleTest, ruled_by(scheduling.schedule)),
        On(testing_commands.CancelTest, ruled_by(scheduling.cancel)),
        On(testing_commands.RecordDelay, ruled_by(scheduling.record_delay)),
        On(testing_commands.NotifyActivation, ruled_by(activations.notify)),
        On(testing_commands.RecordVerificationTest, ruled_by(activations.record_verification)),
        On(testing_commands.SubmitEvidence, ruled_by(activations.submit_evidence)),
        On(testing_commands.RequestRetest, ruled_by(retests.request_retest)),
        On(testing_commands.AgreeRetestDate, ruled_by(retests.agree_date)),
        On(testing_commands.RequestReview, ruled_by(reviews.request)),
        On(testing_commands.DecideReview, ruled_by(reviews.decide)),
        On(testing_commands.WaiveDuty, commands.waive_duty),
        On(paperwork.SubmitCurve, ruled_by(curves.submit)),
        On(paperwork.DecideCurve, ruled_by(curves.decide)),
        On(paperwork.SupplyCurveInformation, ruled_by(curves.supply_information)),
        On(paperwork.KeepCurve, ruled_by(curves.keep)),
        On(paperwork.NameTemperatureSource, ruled_by(temperature.name_source)),
        On(paperwork.ProposeCalibration, ruled_by(temperature.propose)),
        On(paperwork.AnswerCalibration, ruled_by(temperature.answer)),
        On(paperwork.RecordCalibrationResults, ruled_by(temperature.record_results)),
        On(paperwork.AnnounceScheduling, market.announce),
        On(paperwork.PublishTestReport, market.publish),
        On(market.QuarterBegan, market.quarter_began),
    ],
    feed=Feed(
        READINGS, RecordReadings, readings.feed, divisible=("mwh", "temperature"), resend=readings.resend
    ),
    upgrade=upgrade.revisit_every_year,
    counters=(UNKNOWN_FIELDS, not_taken.NOT_TAKEN),
)
