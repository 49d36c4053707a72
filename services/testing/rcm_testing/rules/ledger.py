"""What has been shown of rows that are worked out afresh each time, so that only changes are shown."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

from rcm_contracts.base import Model, Row
from rcm_contracts.obligations import Obligation


class Ledger(Model):
    # By "view key".
    digests: dict[str, str] = {}
    duties: dict[str, Obligation] = {}


class Changes(NamedTuple):
    ledger: Ledger
    shown: list[Row]
    hidden: list[tuple[str, str]]


def reconcile(ledger: Ledger, rows: Iterable[Row], duties: Iterable[Obligation] = ()) -> Changes:
    """A row that has gone is hidden. A duty stays listed: met if it was, else cancelled."""
    shown: list[Row] = []
    digests: dict[str, str] = {}
    for row in rows:
        name = f"{row.view} {row.key()}"
        digests[name] = hashlib.blake2b(row.model_dump_json().encode(), digest_size=12).hexdigest()
        if digests[name] != ledger.digests.get(name):
            shown.append(row)
    gone = (name.partition(" ") for name in ledger.digests if name not in digests)
    owed = {key: duty if duty.met_at else duty.cancelled() for key, duty in ledger.duties.items()}
    for duty in duties:
        if listed := ledger.duties.get(duty.id):
            # A new holiday puts back a deadline that has not been met, and nothing brings one forward.
            due = listed.due if listed.met_at else max(listed.due, duty.due)
            owed[duty.id] = duty.model_copy(update={"due": due}).met(duty.met_at)
        elif duty.status != "cancelled":
            owed[duty.id] = duty
    shown += [duty for key, duty in owed.items() if duty != ledger.duties.get(key)]
    return Changes(Ledger(digests=digests, duties=owed), shown, [(view, key) for view, _, key in gone])
