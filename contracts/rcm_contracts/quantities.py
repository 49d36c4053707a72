"""Exact quantities. They travel as decimal strings, and arithmetic on them is done in fractions."""

import json
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainSerializer

Exact = Decimal | Fraction | int

ZERO = Decimal("0.000")


def round_down(value: Exact, places: int = 3) -> Decimal:
    numerator, denominator = value.as_integer_ratio()
    return _scaled(numerator * 10**places // denominator, places)


def round_half_up(value: Exact, places: int) -> Decimal:
    """Halves go away from zero."""
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(abs(numerator) * 10**places, denominator)
    if 2 * rest >= denominator:
        units += 1
    return _scaled(-units if numerator < 0 else units, places)


def cents(value: Exact) -> Decimal:
    return round_half_up(value, 2)


def dollars(value: Exact) -> str:
    """Money in prose: -$1,234.50."""
    amount = cents(value)
    return f"{'-' if amount < 0 else ''}${abs(amount):,f}"


def figure(value: Exact, places: int = 6) -> str:
    """A number in prose, with no trailing zeros. One that had to be cut short ends in an ellipsis."""
    numerator, denominator = value.as_integer_ratio()
    units, cut_off = divmod(abs(numerator) * 10**places, denominator)
    shown = f"{_scaled(units, places):f}"
    digits = shown.rstrip("0").rstrip(".") if places else shown
    return f"{'-' if numerator < 0 else ''}{digits}{'…' if cut_off else ''}"


def count_in_words(count: int, noun: str) -> str:
    """Such as 1 row, or 1,200 rows."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _scaled(units: int, places: int) -> Decimal:
    # Built from text, because Decimal arithmetic would round at 28 digits.
    return Decimal(f"{units}E-{places}")


class _NotANumber(ValueError):
    pass


def _not_a_number(word: str) -> None:
    raise _NotANumber(f"{word} is not a number")


_decoder = json.JSONDecoder(parse_float=Decimal, parse_constant=_not_a_number)


def parse_json(data: bytes) -> Any:
    """Read JSON from outside. pydantic's own parser would pass its numbers through a float."""
    try:
        text = data.decode().removeprefix("\ufeff")
        if text[:1] == "{":  # nearly always, and looking for space around it would take half as long again
            document, end = _decoder.raw_decode(text)
            if end == len(text):
                return document
        return _decoder.decode(text)
    except json.JSONDecodeError as error:
        raise ValueError(_where_it_breaks(error)) from None
    except UnicodeDecodeError as error:
        raise ValueError(f"byte {error.start + 1:,} is not UTF-8 text") from None
    except _NotANumber:
        raise
    except ValueError:  # Python's limit on the length of an integer
        raise ValueError("a number has too many digits") from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except ArithmeticError:
        raise ValueError("a number's exponent is out of range") from None


def _where_it_breaks(error: json.JSONDecodeError) -> str:
    if not error.doc.strip():
        return "it is empty"
    if not error.doc[error.pos :].strip():
        return "it ends too soon"
    return f"look at line {error.lineno:,}, column {error.colno:,}"


def _thousandths(value: Decimal) -> Decimal:
    try:
        padded = value.quantize(ZERO)
    except InvalidOperation:
        raise ValueError("has too many digits") from None
    if padded != value:
        raise ValueError("must have at most 3 decimals")
    return abs(padded)  # -0 is 0


def _at_most(places: int) -> AfterValidator:
    """pydantic's decimal_places rounds at 28 digits, and accepts 0e-999999999, a gigabyte written out."""
    step, exact = Decimal(1).scaleb(-places), Context(prec=60)

    def check(value: Decimal) -> Decimal:
        if value.quantize(step, None, exact) != value:
            raise ValueError(f"must have at most {places} decimals")
        return value if value or -places <= value.adjusted() <= 0 else Decimal(0)

    return AfterValidator(check)


_WIDE = Context(prec=60)
_FINEST_READING, _FINEST_MEASURED = Decimal("1E-22"), Decimal("1E-12")


def without_residue(value: Decimal) -> Decimal:
    """A measurement, less what binary floating point left on it: 0.1 + 0.2 - 0.3 comes to 5.55e-17.

    One that is below 1e-12 in size, or has over 22 decimals, is rounded to 12. Any other stays exact.
    """
    size = value.adjusted()
    if size >= 22:  # far out of any range, and too long to round
        return value or Decimal(0)
    if size >= -12 and value.quantize(_FINEST_READING, None, _WIDE) == value:
        return value if value or size <= 0 else Decimal(0)
    return value.quantize(_FINEST_MEASURED, None, _WIDE).normalize(_WIDE) or Decimal(0)


_AS_TEXT = PlainSerializer(lambda value: f"{value:f}", return_type=str, when_used="json")
_THOUSANDTHS = AfterValidator(_thousandths)

# Results, which have no upper bound. Whoever made one has already rounded it.
Number = Annotated[Decimal, _AS_TEXT]
AnyCredits = Annotated[Decimal, Field(ge=0), _THOUSANDTHS, _AS_TEXT]

# Inputs. Each bound is far above anything in a market of about 6,000 MW.
Credits = Annotated[Decimal, Field(ge=0, le=100_000), _THOUSANDTHS, _AS_TEXT]
PositiveCredits = Annotated[Decimal, Field(gt=0, le=100_000), _THOUSANDTHS, _AS_TEXT]
Megawatts = Annotated[Decimal, Field(ge=0, le=100_000), _at_most(22), _AS_TEXT]
PositiveMegawatts = Annotated[Decimal, Field(gt=0, le=100_000), _at_most(22), _AS_TEXT]
Hours = Annotated[Decimal, Field(gt=0, le=8_784), _at_most(6), _AS_TEXT]
Factor = Annotated[Decimal, Field(ge=0, le=1_000), _at_most(9), _AS_TEXT]
Money = Annotated[Decimal, Field(ge=-(10**13), le=10**13), _at_most(9), _AS_TEXT]
Price = Annotated[Decimal, Field(ge=0, le=10**9), _at_most(12), _AS_TEXT]

# What a meter or thermometer can physically show. 5,000 MWh in an interval is 10,000 MW.
MegawattHours = Annotated[Decimal, Field(ge=-5_000, le=5_000), AfterValidator(without_residue), _AS_TEXT]
Celsius = Annotated[Decimal, Field(ge=-90, le=70), AfterValidator(without_residue), _AS_TEXT]
