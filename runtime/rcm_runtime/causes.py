"""Which dead letters have the same cause."""

import hashlib
import re

# Quoted text, a word with a digit in it, or a code in capitals. PostgreSQL's double quotes hold names.
_DETAIL = re.compile(r"(?<!\w)'[^']*'|\b[\w&]*\d\w*|\b[A-Z][A-Z_&]+\b")
# The parts of a date, a time or a large number.
_DETAILS_IN_A_ROW = re.compile(r"[-+]?#(?:[-+.,:/ ]+#)*")
_AND_MORE = "and # more"


def without_details(cause: str) -> str:
    """Its first line, with each kind of problem once: later lines quote the row at fault."""
    masked = _DETAILS_IN_A_ROW.sub("#", _DETAIL.sub("#", cause.partition("\n")[0]))
    return "; ".join(sorted(set(masked.split("; ")) - {_AND_MORE}))


def cause_id(service: str, cause: str) -> str:
    return f"{service}-{hashlib.sha256(without_details(cause).encode()).hexdigest()[:10]}"
