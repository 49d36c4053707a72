"""Names, dates, money and quantities as people write them."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal

from rcm_contracts.calendar import AWST, first_day, is_month
from rcm_contracts.quantities import cents, dollars

_LABELS = {
    "id": "Reference",
    "at": "When",
    "token_id": "Token",
    "read_only": "Read-only",
    "ok": "Succeeded",
    "mw": "MW",
    "mwh": "MWh",
    "delta_oa": "ΔOA",
    "best_percent": "Best result",
    "explanation": "Why",
    "summary": "What",
    "description": "What",
    "retest": "Re-test",
    "too_cold": "Below 0 °C",
    "last_calculated": "Last calculated Outstanding Amount",
}
_TERMS = (
    *("Capacity Year", "Trading Limit", "Trading Margin", "Outstanding Amount", "Required Level"),
    *(
        "Relevant Demand",
        "Demand Side Programme",
        "Refund Table",
        "Stipulated Default Load",
        "Business Day",
        "STEM",
        "GST",
        "MW",
    ),
    *("SCADA", "February", "March", "April", "November", "December", "January"),
)
_TERM = re.compile(rf"\b({'|'.join(_TERMS)})\b", re.IGNORECASE)
_SPELLINGS = {term.lower(): term for term in _TERMS}

_MONEY = {
    *("amount", "before_cap", "cap", "cap_left", "earlier_refunds", "total", "rate", "cost", "monthly_price"),
    *("trading_limit", "last_calculated", "outstanding_amount", "trading_margin", "delta_oa"),
}
# Fields whose values are words from a fixed list, and never a user's text.
_CHOICES = {
    *("kind", "purpose", "change", "decision", "action", "origin", "channel", "role", "method", "duty"),
    *("command", "lacks", "missing", "season", "result_before", "result_after"),
}
_PERIOD = re.compile(r"(?<![\w./-])(?<!Year )20\d\d-(0[1-9]|1[0-2])(-\d\d)?(?![\w/-])")
_INSTANT = re.compile(r"20\d\d-\d\d-\d\dT\d\d:\d\d:00\+08:00")
_SPARE_ZEROS = re.compile(r"(\.\d{3}\d*?)0+$")

_TONES = {
    "good": "accepted approved passed met observed test_passed delivered completed decided cleared resent "
    "active done curve_kept curve_updated amended_by_provider",
    "bad": "overdue rejected failed not_met test_failed reduced",
    "watch": "submitted unverified retrying waiting met_late information_requested proposed missing invalid "
    "amended_pro_rata",
    "note": "to_do to_decide open scheduled test_scheduled pending",
}
_TONE_OF = {status: tone for tone, statuses in _TONES.items() for status in statuses.split()}


def label(name: object) -> str:
    words = _LABELS.get(str(name)) or re.sub(r"_at$", "", str(name)).replace("_", " ").capitalize()
    return _TERM.sub(lambda term: _SPELLINGS[term[0].lower()], words).replace("retest", "re-test")


def tone(status: str) -> str:
    return _TONE_OF.get(status, "plain")


def day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


def when(moment: datetime) -> str:
    local = moment.astimezone(AWST)
    return f"{day(local)}, {local:%H:%M}"


def period(text: str) -> str:
    try:
        start = first_day(text)
    except ValueError:
        return text
    return f"{start:%B %Y}" if is_month(text) else f"{start:%a} {day(start)}"


def capacity_year(year: int) -> str:
    return f"{year}-{(year + 1) % 100:02}"


def counted(count: int, noun: str, plural: str = "") -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"


def from_now(moment: datetime, now: datetime) -> str:
    minutes = int(abs(moment - now).total_seconds() // 60)
    if not minutes:
        return "just now"
    if minutes < 60:
        span = counted(minutes, "minute")
    elif minutes < 48 * 60:
        span = counted(minutes // 60, "hour")
    else:
        span = counted(minutes // (24 * 60), "day")
    return f"in {span}" if moment >= now else f"{span} ago"


def is_money(name: str) -> bool:
    return name in _MONEY


def money(value: Decimal) -> str:
    """Fractions of a cent stay, so that a statement's lines can be checked."""
    if value == cents(value):
        return dollars(value)
    return f"{'-' if value < 0 else ''}${abs(value):,f}".rstrip("0")


def shown(value: object, name: str = "") -> str:
    """Any plain value of a field."""
    match value:
        case None:
            return "\N{EN DASH}"
        case bool():
            return "Yes" if value else "No"
        case datetime():
            return when(value)
        case date():
            return day(value)
        case time():
            return f"{value:%H:%M}"
        case Decimal():
            return money(value) if is_money(name) else _SPARE_ZEROS.sub(r"\1", f"{value:,f}")
        case int() if name not in ("capacity_year", "request", "caused_by", "undone_by"):
            return f"{value:,}"
        case tuple() | list():
            return ", ".join(shown(each, name) for each in value)
    return _text(str(value), name)


def _text(text: str, name: str) -> str:
    if name in ("period", "month", "title", "description"):
        return _PERIOD.sub(lambda found: period(found[0]), text)
    if _INSTANT.fullmatch(text):
        with suppress(ValueError):
            return when(datetime.fromisoformat(text))
    if name in _CHOICES or (name == "cause" and text.isidentifier()):
        return label(text.replace("-", " "))
    return text
