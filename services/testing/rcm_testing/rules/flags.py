"""Nothing changes a determined test by itself. It is flagged, and the operator owes it a look (7.1.2)."""

import hashlib

from rcm_contracts.calendar import capacity_year
from rcm_contracts.testing import CapacityTestRow, Flag
from rcm_testing.rules.case import Case
from rcm_testing.rules.casebook import Look
from rcm_testing.rules.determination import Evidence, doubts, evidence_today


def is_in_hand(case: Case, test: CapacityTestRow) -> bool:
    return case.years is None or capacity_year(test.day) in case.years


def follow(case: Case) -> Case:
    for test in case.book.tests.values():
        revised = _revised_evidence(case, test)
        flags = _flags(case, test, revised)
        case = case.revise(
            test,
            flagged=bool(flags),
            flags=flags,
            revised_evidence=revised.intervals,
            revised_runs=revised.runs,
        )
    looks = _looks(case)
    return case if looks == case.book.looks else case.record(looks=looks)


def _revised_evidence(case: Case, test: CapacityTestRow) -> Evidence:
    if test.status in ("scheduled", "cancelled") or not test.evidence:
        return Evidence()
    if not is_in_hand(case, test):
        return Evidence(test.revised_evidence, test.revised_runs)
    evidence = evidence_today(case, test)
    return Evidence() if evidence == Evidence.of(test) else evidence


def _flags(case: Case, test: CapacityTestRow, revised: Evidence) -> tuple[Flag, ...]:
    flags: list[Flag] = ["revised_data"] if revised.intervals else []
    if test.stands:
        known = case.book.determinations_of(test.id)[-1].known
        flags += [doubt for doubt in doubts(case, test) if doubt not in known]
    kept = case.book.kept_limits.get(test.id)
    if kept and test.limit == kept.limit and test.limits != kept.instead_of:
        flags.append("limit")
    return tuple(flags)


def _showing(test: CapacityTestRow) -> str:
    figures = [each.model_dump_json() for each in (*test.revised_evidence, *test.revised_runs)]
    return hashlib.blake2b(repr((test.flags, figures)).encode(), digest_size=8).hexdigest()


def _looks(case: Case) -> tuple[Look, ...]:
    """Those taken, and one for each flag that shows something new. One that is owed keeps its date."""
    taken = [look for look in case.book.looks if look.taken_at]
    seen = {(look.test, look.showing) for look in taken}
    since = {look.test: look.flagged_at for look in case.book.looks if not look.taken_at}
    owed = [
        Look(test=test.id, flagged_at=since.get(test.id, case.now), showing=_showing(test))
        for test in case.book.tests.values()
        if test.flagged and (test.id, _showing(test)) not in seen
    ]
    return (*taken, *owed)


def looked_at(case: Case, test_id: str) -> Case:
    """After a review, whatever still flags the test has been seen."""
    test = follow(case).book.tests[test_id]
    seen = {"taken_at": case.now, "showing": _showing(test)}
    owed = [look for look in case.book.looks if look.test == test_id and not look.taken_at]
    taken = [look.model_copy(update=seen) for look in owed]
    return case.record(looks=(*(look for look in case.book.looks if look not in owed), *taken))
