"""Each record from a metering system is stored or set aside, and the right revision stands."""

from collections import Counter, defaultdict
from decimal import Decimal
from itertools import product

from tests.faults.evidence import day_of
from tests.faults.models.readings import by_interval, may_stand


def readings_stored(evidence, _):
    days = defaultdict(list)
    for (facility, interval), received in by_interval(evidence.readings).items():
        days[facility, str(day_of(interval))].append(may_stand(received))
    shown = {
        (r["facility"], r["day"]): (r["intervals"], Decimal(r["mwh"])) for r in evidence.views["metering"]
    }
    for key in sorted(days.keys() | shown.keys()):
        allowed = [(len(values), sum(values)) for values in product(*days[key])]
        if shown.get(key) not in allowed:
            yield f"the intervals and energy of {key}: expected one of {allowed}, found {shown.get(key)}"


def bad_records_set_aside(evidence, _):
    """Each is one dead letter, and nothing else is."""
    letters = evidence.views["dead_letters"]
    for bad in evidence.bad_records:
        sizes = [letter["size"] for letter in letters if letter["origin"] == bad.origin]
        if bad.origin and sizes != [len(bad.body)]:
            yield f"{bad.kind} at {bad.origin} has dead letters of sizes {sizes}"
    # A send that failed may still have reached the broker, at an offset that nobody was told.
    unexplained = Counter(letter["size"] for letter in letters) - Counter(
        len(b.body) for b in evidence.bad_records
    )
    for letter in letters:
        if unexplained[letter["size"]]:
            yield f"{letter['origin']} should not be a dead letter: {letter['cause']}"
