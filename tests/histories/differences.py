"""How two lists of rows differ, in few enough words to read."""

import json
from collections import Counter

ROWS_SHOWN = 4


def difference(ours, theirs):
    """The rows that only one side has. Where two look like one row, just the fields in which they differ."""
    one, other = (Counter(json.dumps(row) for row in rows) for rows in (ours, theirs))
    extra, missing = list(map(json.loads, one - other)), list(map(json.loads, other - one))
    if len(extra) == len(missing):
        pairs = list(zip(extra, missing, strict=True))
        extra = [{k: v for k, v in a.items() if _is_telling(k, v, b)} for a, b in pairs]
        missing = [{k: v for k, v in b.items() if _is_telling(k, v, a)} for a, b in pairs]
    return extra, missing


def _is_telling(name, value, other):
    return other.get(name) != value or name in ("id", "participant", "facility", "period", "month", "day")
