"""Did you mean."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


def did_you_mean(typed: str, names: Collection[str]) -> str:
    """A sentence to append, with its leading space. Empty when no name is close."""
    word = typed.lower().replace("-", "_")
    close = get_close_matches(word, names, n=3, cutoff=0.8)
    containing = sorted(name for name in names if word and word in name)
    suggested = close or containing[:3] or get_close_matches(word, names, n=1)
    return f" Did you mean {' or '.join(suggested)}?" if suggested else ""


def mistyped_fields(typed: Iterable[str], names: Collection[str]) -> list[str]:
    """A hint for each field that is unknown, but close to one that is known."""
    hints = {field: did_you_mean(field, names) for field in typed if field not in names}
    return [f"There is no field {field!r}.{hint}" for field, hint in hints.items() if hint]
