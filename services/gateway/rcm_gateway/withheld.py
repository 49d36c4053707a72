"""What a read-only token is not shown: whatever may hold somebody's credentials."""

from collections.abc import Iterable

from rcm_contracts.base import Row
from rcm_contracts.delivery import DeadLetter, ResendDeadLetter
from rcm_contracts.events import without_secrets
from rcm_contracts.gateway import RequestRow
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.registry_views import ParticipantRow

_INSTEAD = "(withheld from a read-only token)"
_FIELDS: dict[type[Row], str] = {ParticipantRow: "webhook", DeadLetter: "body"}


def redacted(row: Row, *, reader: Sender) -> Row:
    if not reader.read_only:
        return row
    match row:
        # A dead letter can be any record at all, so no part of it is known to be harmless.
        case DeadLetter():
            return row.model_copy(update={"body": _INSTEAD})
        case RequestRow(command=ResendDeadLetter.message_name, fields={"body": str()}):
            return row.model_copy(update={"fields": row.fields | {"body": _INSTEAD}})
    return without_secrets(row)


def refuse_probing(kind: type[Row], names: Iterable[str], *, reader: Sender) -> None:
    """A filter would confirm a guess at what is withheld, and a sorted page's cursor would hold it."""
    if reader.read_only and kind in _FIELDS and _FIELDS[kind] in names:
        raise Refused("forbidden", f"A read-only token cannot filter or sort by {_FIELDS[kind]}.")
