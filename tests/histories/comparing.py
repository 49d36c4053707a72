"""The views of two markets must agree."""

from rcm_cli.scenario import Step
from rcm_contracts.base import OPERATOR
from rcm_contracts.catalogue import VIEWS
from tests.histories.differences import ROWS_SHOWN, difference
from tests.histories.leeway import VIEWS_LEFT_OUT, Leeway
from tests.histories.world import FACILITIES, PARTICIPANTS


def _questions(world):
    """Every view, as the operator and as each participant that has any rows in it."""
    for view in sorted(VIEWS.keys() - VIEWS_LEFT_OUT.keys() - {"credits", "parameters"}):
        has_audiences = {"participant", "provider"} & VIEWS[view].model_fields.keys()
        for by in (OPERATOR, *PARTICIPANTS) if has_audiences else (OPERATOR,):
            yield Step(show=view, by=by)
    days = {"period.from": str(world.day(-3)), "period.to": str(world.day(4))}
    for code in FACILITIES:
        for periods in (days, *({"period": month} for month in world.months)):
            yield Step(show="credits", where={"facility": code, **periods})
    for day in (-1, 0, 3):
        yield Step(show="parameters", where={"day": str(world.day(day))})


async def compare(slipped, clean, world):
    leeway = await Leeway.of(slipped, clean)
    findings, checks = [], []
    for question in _questions(world):
        view = question.show
        ours, theirs = [
            [
                leeway.compared(view, row)
                for row in await player.driver.show(view, by=question.by, **question.where)
            ]
            for player in (slipped, clean)
        ]
        expected = [row for row in theirs if row]
        extra, missing = difference([row for row in ours if row], expected)
        if not (extra or missing) or any(check.show == view for check in checks):
            continue
        findings.append(f"{view}, as {question.by} sees it, differs.")
        findings += [f"  only with the slips: {row}" for row in extra[:ROWS_SHOWN]]
        findings += [f"  only without them:   {row}" for row in missing[:ROWS_SHOWN]]
        # An empty expectation matches any row.
        checks.append(question.model_copy(update={"expect": expected + [{}] * ours.count(None)}))
    if findings:
        raise slipped.fault("\n".join(findings), *checks)
    return leeway
