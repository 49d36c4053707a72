"""Whether a submission is heard at all. The allocations service and a dry run both ask this."""

from datetime import datetime

from rcm_contracts.allocations import Submission
from rcm_contracts.calendar import AWST, is_month
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange


def require_regime(market: Market, period: str) -> None:
    if not market.in_regime(period):
        starts = market.daily_regime_from(period)
        finding = (
            f"Credits are allocated by the month before {starts} and by the day from then on, "
            f"so the period must be a {'day' if is_month(period) else 'month'}, not {period}."
        )
        raise refusal("wrong_regime", "Daily 1.3.2", finding, period=period, daily_regime_from=str(starts))


def require_window(market: Market, period: str, moment: datetime) -> None:
    clause = "Monthly 2.2.2" if is_month(period) else "Daily 4.1.1"
    window = market.windows.get(period)
    if window is None:
        raise refusal("window_closed", clause, f"No window has been published for {period}.")
    if not window.is_open(moment):
        raise refusal(
            "window_closed",
            clause,
            f"The window for {period} is from {_to_the_second(window.opens)} "
            f"until {_to_the_second(window.closes)}, "
            f"and this request was received at {_to_the_second(moment)}.",
            opens=window.opens.isoformat(),
            closes=window.closes.isoformat(),
            received_at=moment.isoformat(),
        )


def _to_the_second(moment: datetime) -> str:
    """To the minute, a request that just missed a close would seem to have been received at the close."""
    local = moment.astimezone(AWST)
    return f"{local:%H:%M:%S} on {local.day} {local:%B %Y}"


def admit_submission(market: Market, provider: str, submission: Submission, moment: datetime) -> None:
    market.facility(submission.facility, owner=provider, days=DayRange.of(submission.period))
    market.participant(submission.recipient)
    require_regime(market, submission.period)
    require_window(market, submission.period, moment)


def refusal(reason: str, clause: str, finding: str, **inputs: str) -> Refused:
    return Refused(reason, finding, Working(clause=clause, finding=finding, inputs=inputs))
