"""What a list's address asks for, turned from what people type into what the views take."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from rcm_contracts.base import Row
from rcm_contracts.registry_views import CreditsRow, ParameterRow
from rcm_contracts.standing import Market
from rcm_gateway.console import reading
from rcm_gateway.console.wording import label
from rcm_gateway.views.fields import Scale, fields_of

CALENDAR = (Scale.PERIOD, Scale.MONTH, Scale.DAY, Scale.TIME)
# These are worked out for one period or day, so theirs is a question and never a range.
ASKED_FOR_ONE = (CreditsRow, ParameterRow)

_PERIOD = re.compile(r"20\d\d-\d\d(-\d\d)?")
_MINUTE = re.compile(r".*T\d\d:\d\d")
_END = re.compile(r"\b(\w+)\.(from|to)\b")


@dataclass
class Selection:
    filters: dict[str, str] = field(default_factory=dict)
    # What could not be read, by the key that it was typed under.
    problems: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, kind: type[Row], typed: Mapping[str, str], market: Market) -> "Selection":
        selection = cls()
        for key, text in typed.items():
            try:
                value = reading.read_filter(kind, key, text)
            except reading.Unclear as unclear:
                selection.problems[key] = f"{label_of(key)} {unclear}."
                continue
            if _is_a_span(kind, key, value, market):
                selection.narrow(f"{key}.from", value)
                selection.narrow(f"{key}.to", value)
            else:
                selection.narrow(key, value)
        return selection

    def narrow(self, key: str, value: str) -> None:
        """Of two bounds on one end of a field, such as a month and a day in it, the tighter holds."""
        if key.endswith(".to") and _MINUTE.fullmatch(value):
            value += ":59.999999"  # the console shows no seconds
        both = value, self.filters.get(key, value)
        if key.endswith(".to"):
            # "~" sorts last, so a month ends after each of its days.
            self.filters[key] = min(both, key=lambda end: f"{end}~")
        else:
            self.filters[key] = max(both)


def _is_a_span(kind: type[Row], key: str, value: str, market: Market) -> bool:
    """A month finds its days, a day its times, and either finds the period that it falls in."""
    filtered = fields_of(kind).get(key)
    if filtered is None or filtered.scale not in CALENDAR or kind in ASKED_FOR_ONE:
        return False
    if filtered.scale is Scale.PERIOD and _PERIOD.fullmatch(value):
        return not market.in_regime(value)
    return True


def label_of(key: str) -> str:
    name, _, end = key.partition(".")
    return f"{label(name)} {end}".rstrip()


def in_words(refusal: str) -> str:
    """A view names a filter by its key, and the page by its label."""
    key, colon, cause = refusal.partition(": ")
    if not colon or not re.fullmatch(r"[a-z_.]+", key):
        return refusal
    return f"{label_of(key)} {_END.sub(lambda end: label_of(end[0]), cause)}."
