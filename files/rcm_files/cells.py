"""What Excel and pandas do to a cell. A cell is text, and two kinds of text say where they came from."""

import re
from decimal import Decimal
from functools import lru_cache

# How pandas writes a cell that has no value, once its column has been turned into text.
PANDAS_BLANKS = frozenset({"nan", "NaN", "NaT", "<NA>", "None"})
EXCEL_ERRORS = frozenset({"#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"})

_WITH_ZERO_DECIMALS = re.compile(r"(\d+)[.,]0{1,2}", re.ASCII)
_SCIENTIFIC = re.compile(r"\d[.,](\d+)[eE]\+(\d\d?)", re.ASCII)
_IN_GROUPS = re.compile(r"(?<![\w.])[1-9]\d?([.,\s])\d{3}\1\d{3}\1\d{3}(?![\w.])")
_TOTALS = re.compile(r"(?:.* )?(?:grand|sub)?-?totals?(?:[ :(].*)?|sum:?", re.IGNORECASE)


class Merged(str):
    """A cell under a merged one, whose text it has."""

    __slots__ = ()


class Uncalculated(str):
    """A formula whose result the workbook does not hold. Its text names the cell."""

    __slots__ = ()

    def refusal(self) -> ValueError:
        return ValueError(f"{self} has no stored value: open the workbook in Excel, and save it")


def ungrouped(text: str) -> str:
    """With each NMI that was formatted as a number, 8,001,000,001, as its digits."""
    return _IN_GROUPS.sub(lambda nmi: nmi[0].replace(nmi[1], ""), text)


def as_typed(text: str) -> str:
    """Digits that were taken for a number and written as a float: 8001000001.0, or 8.001000001E+09."""
    if digits := _WITH_ZERO_DECIMALS.fullmatch(text):
        return digits[1]
    # 8.001E+09 has lost its last digits, and stays as it is, to be refused.
    if (parts := _SCIENTIFIC.fullmatch(text)) and len(parts[1]) >= int(parts[2]):
        number = Decimal(text.replace(",", "."))
        return str(int(number)) if number == int(number) else text
    return ungrouped(text) if len(text) > 12 else text


@lru_cache(maxsize=4_096)
def says_total(text: str) -> bool:
    return len(text) <= 100 and bool(_TOTALS.fullmatch(text))
