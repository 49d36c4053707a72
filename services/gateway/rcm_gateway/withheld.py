"""What a read-only token is not shown: whatever may hold somebody's credentials."""

from collections.abc import Iterable

from rcm_contracts.base import Row
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.secret_fields import secret_fields, withhold_secrets


def redacted(row: Row, *, reader: Sender) -> Row:
    return withhold_secrets(row) if reader.read_only else row


def refuse_probing(kind: type[Row], names: Iterable[str], *, reader: Sender) -> None:
    """A filter would confirm a guess at what is withheld, and a sorted page's cursor would hold it."""
    if reader.read_only and (probed := secret_fields(kind).keys() & names):
        raise Refused("forbidden", f"A read-only token cannot filter or sort by {min(probed)}.")
