"""How each facility stands in each season (2.1.1, 4.1.3): its observations, and its row on the board."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from rcm_contracts.calendar import DAY, INTERVAL, day_start, season_days, trading_day
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import round_down
from rcm_contracts.testing import CapacityTestRow, Input, IntervalResult, ObservationRow, SeasonRow
from rcm_contracts.timeline import DayRange
from rcm_testing.rules import runs
from rcm_testing.rules.case import Case
from rcm_testing.rules.coverage import Part, fuels_to_verify, to_verify
from rcm_testing.rules.gaps import gaps, last_reading
from rcm_testing.rules.required_level import explain
from rcm_testing.rules.tally import Finding, Run, Tally

Status = Literal["unverified", "test_scheduled", "test_failed", "observed", "test_passed", "reduced"]


def must_be_verified(case: Case, season: str) -> bool:
    """2.1.1: a generator in both seasons and a load in summer, if it has credits."""
    return bool(to_verify(case, season))


def seasons_to_verify(case: Case) -> list[str]:
    both = (
        s for year in sorted(case.registered.assignments) for s in (f"summer-{year}", f"winter-{year + 1}")
    )
    return [season for season in both if must_be_verified(case, season)]


def is_history(case: Case, season: str) -> bool:
    """Whether it was over before the facility was registered here. Nobody owes anything for it."""
    return day_start(season_days(season)[1]) <= case.registered.registered_at


def _parts_shown(case: Case, season: str, tally: Tally) -> list[Part]:
    known = tally.marks or any(test.season == season for test in case.book.capacity_tests)
    return to_verify(case, season) if known or not is_history(case, season) else []


def _owner_now(case: Case, parts: list[Part]) -> str:
    """Today's owner, or the first or last if the days to be verified lie ahead or behind."""
    first, last = parts[0][0].first, parts[-1][0].end - DAY
    return case.owner(min(max(first, trading_day(case.now)), last))


def _observation_id(case: Case, season: str, parts: list[Part], fuel: str | None) -> str | None:
    if all(then.kind is FacilityKind.INTERRUPTIBLE_LOAD for _, then in parts):
        return None
    return "/".join(filter(None, (case.code, season, fuel)))[:200]


def observations(case: Case, season: str, tally: Tally) -> Iterator[ObservationRow]:
    parts = _parts_shown(case, season, tally)
    for fuel in fuels_to_verify(case, season) if parts else ():
        if key := _observation_id(case, season, parts, fuel):
            yield _observation(case, key, season, parts, fuel, tally.findings.get(fuel or ""))


def _observation(
    case: Case, key: str, season: str, parts: list[Part], fuel: str | None, found: Finding | None
) -> ObservationRow:
    """It is shown to the owner of its evidence's day."""
    passing = found.earliest if found else None
    evidence, run = None, None
    if found:
        evidence, run = (passing, found.earliest_run) if passing else (found.best, found.best_run)
    day = trading_day(evidence.start) if evidence else parts[-1][0].end - DAY
    then = case.on(day)
    curve = then.curve if evidence and not then.is_load else None
    own = [x for x in run.intervals if case.owner(trading_day(x.start)) == then.participant] if run else []
    if run:
        why = [_run_found(run, passed=passing is not None), *_explain_run(case, run, own)]
    elif evidence is None and (rule := runs.rule_on(case.market, then, day)):
        finding = f"No run of {rule.length} intervals that count has all the data needed to judge it."
        why = [Working(clause=runs.CLAUSE, finding=finding)]
    else:
        why = list(_explain_interval(then, evidence, passed=passing is not None))
    return ObservationRow(
        id=key,
        facility=case.code,
        participant=then.participant if evidence else _owner_now(case, parts),
        season=season,
        fuel=fuel,
        passed=passing is not None,
        interval=passing.start if passing else None,
        evidence=evidence,
        run=tuple(own),
        mean=run.mean if run else None,
        curve=curve,
        explanation=tuple(why),
    )


def _explain_interval(then: Facility, evidence: IntervalResult | None, *, passed: bool) -> Iterator[Working]:
    if passed:
        finding = "One interval at the Required Level is enough, and this is the earliest."
    elif evidence:
        finding = "No interval that counts has reached the Required Level. This one came closest."
    else:
        finding = "No interval that counts has all the data needed to judge it."
    yield Working(clause="Testing 4.3.3" if then.is_load else "Testing 4.2.2", finding=finding)
    # While a season is being counted again, its evidence may rest on a curve that has gone.
    if evidence and (evidence.relevant_demand is not None or (then.curve and not then.is_load)):
        yield explain(evidence, then.curve)


def _run_found(run: Run, *, passed: bool) -> Working:
    how = "with a mean" if run.mean else "each"
    needed = f"It needs {len(run.intervals)} consecutive intervals, {how} at the Required Level."
    found = "This is the earliest such run." if passed else "No run has done that. This one came closest."
    return Working(clause=runs.CLAUSE, finding=f"{needed} {found}")


def _explain_run(case: Case, run: Run, own: list[IntervalResult]) -> Iterator[Working]:
    if run.mean:
        yield runs.explain_mean(run.mean, own)
    else:
        yield from (explain(interval, case.on(trading_day(interval.start)).curve) for interval in own)
    if others := len(run.intervals) - len(own):
        finding = f"The run's last {others} fell on the next owner's Trading Day, and are not shown."
        yield Working(clause=runs.CLAUSE, finding=finding)


def board(case: Case, season: str, tally: Tally) -> Iterator[SeasonRow]:
    """The result stays with the facility. The figures beside it are only of its owner's own days."""
    parts = _parts_shown(case, season, tally)
    if not parts:
        return
    whole, owner = DayRange(*season_days(season)), _owner_now(case, parts)
    missing = gaps(case, whole, [part for part in parts if part[1].participant == owner], tally.marks)
    for fuel in fuels_to_verify(case, season):
        found = tally.findings.get(fuel or "")
        observed = bool(found and found.earliest)
        own = found if found and case.owner(trading_day(found.best.start)) == owner else None
        tests = [t for t in case.book.tests_on(fuel) if t.season == season and t.status != "cancelled"]
        results = [test for test in tests if case.book.counts(test)]
        yield SeasonRow(
            facility=case.code,
            participant=owner,
            season=season,
            fuel=fuel,
            verified=observed or any(test.status == "passed" for test in results),
            status=_status(tests, results, observed=observed),
            observation=_observation_id(case, season, parts, fuel),
            test=_test_shown(tests, results),
            best=_best_shown(case, own, owner) if own else None,
            best_run=own.best_run.span if own and own.best_run else None,
            best_percent=round_down(own.share * 100, 2) if own else None,
            last_reading=last_reading(whole, _days_owned(case, owner, whole), tally.marks),
            lacks=_standing_gaps(parts),
            missing_intervals=missing.intervals,
            missing=missing.ended,
            awaited=missing.awaited,
        )


def _best_shown(case: Case, found: Finding, owner: str) -> IntervalResult | None:
    """The figures that its percentage comes from. Another owner's interval is not shown."""
    best = runs.deciding_figures(found.best_run) if found.best_run else found.best
    return best if case.owner(trading_day(best.start)) == owner else None


def _days_owned(case: Case, owner: str, season: DayRange) -> list[DayRange]:
    owners = case.registered.history and case.registered.history.participant
    return [days for days, who in owners.spans(season) if who == owner] if owners else [season]


def _standing_gaps(parts: list[Part]) -> tuple[Input, ...]:
    """What it lacks if no day at all can be judged. Relevant Demand, once given, holds from then on."""
    lacks: set[Input] = set()
    for days, then in parts:
        needed = then.curve if then.is_generator else then.relevant_demand(days.end - DAY)
        if needed is not None or then.is_battery:
            return ()
        lacks.add("curve" if then.is_generator else "relevant_demand")
    return tuple(sorted(lacks))


def _test_shown(tests: list[CapacityTestRow], results: list[CapacityTestRow]) -> str | None:
    """The latest, passing over any result that is disregarded while another test has more to say."""
    telling = [test for test in tests if test in results or not test.stands] or tests
    return telling[-1].id if telling else None


def _status(tests: list[CapacityTestRow], results: list[CapacityTestRow], *, observed: bool) -> Status:
    if any(test.status == "scheduled" for test in tests):
        return "test_scheduled"
    if not results:
        return "observed" if observed else "unverified"
    if results[-1].status == "passed":
        return "test_passed"
    return "reduced" if results[-1].limit else "test_failed"


def next_look(case: Case, season: str, tally: Tally) -> datetime | None:
    """When time alone next changes its rows: a better interval ends, or the facility changes hands."""
    moments = [tally.awaited + INTERVAL] if tally.awaited else []
    if history := case.registered.history:
        transfers = history.participant.turning_points if history.participant else []
        within = filter(DayRange(*season_days(season)).covers, transfers)
        moments += [moment for moment in map(day_start, within) if moment > case.now]
    return min(moments, default=None)
