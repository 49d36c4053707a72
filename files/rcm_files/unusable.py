"""Files that are easily taken for the ones wanted, and why each cannot serve."""

import re
from collections.abc import Sequence

from rcm_files.sheets import Unrecognised
from rcm_files.tables import plain

_WHEN = "dispatchinterval|tradinginterval|start|intervalstart"
_WHOSE = "facility|facilitycode|code"

# A cause, and a pattern for each heading that marks such a file.
_KNOWN: dict[str, Sequence[str]] = {
    "is 'NEM13', and only NEM12 holds interval data: ask the meter data provider for that": ("100", "nem13"),
    "holds daily maxima, which cannot serve as temperatures: give one for each Trading Interval": (
        r"(?=.*temp)(?=.*max).*",
    ),
    "holds a quantity with no unit, as dispatch targets in MW do. Energy needs a column headed MWh": (
        _WHEN,
        _WHOSE,
        "quantity|value|energy|output|(dispatch)?target(mw)?",
    ),
    "holds power in MW, which cannot serve as an interval's energy: that needs a column headed MWh": (
        _WHEN,
        _WHOSE,
        "(average|output|power|eoiquantity|generation)?mw",
    ),
    "holds energy in another unit than MWh: convert it, or import the meter's NEM12 file": (
        _WHEN,
        _WHOSE,
        "(energy(generated)?)?[kg]?wh",
    ),
    "lists storage obligations, and needs Component, Trading Date, and ESROI Trading Interval Start and End. "
    "Or give their number, as storage_intervals in register_facility": ("esroi.*",),
    "holds the whole market's energy prices or demand, which no rule here uses": (
        _WHEN,
        "(final|reference|referencetrading|balancing|clearing|energyclearing)price(mwh)?|operational(demand|load).*",
    ),
}


def explained(sheet: Unrecognised) -> Unrecognised:
    for _, cells in sheet.tried:
        headings = [plain(cell) for cell in cells[:200] if len(cell) <= 60] if len(cells) > 1 else []
        for cause, marks in _KNOWN.items():
            if all(any(re.fullmatch(mark, heading) for heading in headings) for mark in marks):
                return Unrecognised(sheet.name, cause)
    return sheet
