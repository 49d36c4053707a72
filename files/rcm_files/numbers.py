"""Numbers as people and spreadsheets write them."""

import re
from decimal import Decimal

from rcm_contracts.quantities import without_residue
from rcm_files.findings import quoted

_PLAIN = re.compile(r"-?\d{1,15}(\.\d{1,22})?", re.ASCII)
_WRITTEN = re.compile(
    r"""(?P<sign>[-+]?)
    (?P<whole>\d{0,15}|[1-9]\d{0,2}(?P<group>[.,\s'\u2019])\d{3}(?:(?P=group)\d{3}){0,3})
    (?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>\d{0,30}))?
    (?P<exponent>[eE](?:-\d{1,3}|\+?\d{1,2}))?""",
    re.VERBOSE,
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CURRENCY = re.compile(r"(?:AUD|AU\$|A\$|\$)\s*")
_FLOAT_DIGITS = 15
_RESIDUE = Decimal("1E-12")
_MARKS = {".": "point", ",": "comma"}


def shows_decimal_comma(cell: str) -> bool:
    return bool(re.fullmatch(r"-?\d+,\d+", cell)) and not _EITHER_WAY.fullmatch(cell)


class Numbers:
    """Reads one table's numbers, which must all have the same decimal mark."""

    def __init__(self, decimal_comma: bool = False) -> None:
        # Semicolons between cells, or a number like 0,5, settle what 1,234 means.
        self._decimal_comma = decimal_comma
        self._mark: str | None = None

    def quantity(self, text: str) -> Decimal:
        if self._mark == "." and len(text) <= _FLOAT_DIGITS and _PLAIN.fullmatch(text):
            return Decimal(text)
        text = _signed(text)
        if "," in text and not self._decimal_comma and _EITHER_WAY.fullmatch(text):
            raise _ambiguous(text)
        return self._read(text)

    def money(self, text: str) -> Decimal:
        text = _signed(_CURRENCY.sub("", text, count=1))
        if _EITHER_WAY.fullmatch(text):
            if self._decimal_comma:
                raise _ambiguous(text)
            text = text.replace(",", "")  # dollars come in thousands, not thousandths
        return self._read(text)

    def _read(self, text: str) -> Decimal:
        number = _WRITTEN.fullmatch(text)
        if not number or not (number["whole"] or number["fraction"]):
            raise ValueError(f"{quoted(text)} is not a number")
        if mark := number["mark"]:
            if self._mark not in (None, mark):
                raise ValueError(f"{quoted(text)} has a decimal {_MARKS[mark]}, unlike the numbers before it")
            self._mark = mark
        whole = number["whole"].replace(number["group"] or "", "")
        fraction = f".{number['fraction']}" if number["fraction"] else ""
        return _as_meant(Decimal(f"{number['sign']}{whole}{fraction}{number['exponent'] or ''}"))


def _as_meant(value: Decimal) -> Decimal:
    """Less the residue of a float's arithmetic: 30.000000000000004 is 30, and 5.55e-17 is 0."""
    if len(value.as_tuple().digits) >= _FLOAT_DIGITS and value.adjusted() < _FLOAT_DIGITS:
        binary = float(value)
        # As Python, Excel, C and NumPy write one. Any other long number was never a float.
        spellings = (repr(binary), f"{binary:.15g}", f"{binary:.17g}", f"{binary:.18e}")
        meant = Decimal(f"{value:.{max(0, min(9, 11 - value.adjusted()))}f}")
        if value in map(Decimal, spellings) and abs(value - meant) < max(_RESIDUE, abs(value).scaleb(-15)):
            return Decimal(f"{meant.normalize() + 0:f}")
    return without_residue(value)


def _signed(text: str) -> str:
    """With a typeset minus, or an accountant's brackets, as a hyphen."""
    text = text.replace("\u2212", "-")
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _ambiguous(text: str) -> ValueError:
    whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
    return ValueError(f"{quoted(text)} is ambiguous: it could be {whole} or {decimal}")
