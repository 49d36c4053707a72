"""Every other check passes on no evidence. So a run must show that each thing to be checked happened."""

from itertools import combinations

from tests.faults.models.daily import is_day
from tests.faults.models.readings import by_interval, is_stale, issued


def _changes(evidence, *, daily):
    ids = {row["id"] for row in evidence.views["allocations"] if is_day(row["period"]) == daily}
    return {row["change"] for row in evidence.views["allocation_history"] if row["allocation"] in ids}


def _monthly(evidence):
    return {
        "an acceptance": "acceptance_approved" in _changes(evidence, daily=False),
        "a margin check": evidence.views["margin_checks"],
        "a notice": evidence.views["notices"],
    }


def _daily(evidence):
    changes = _changes(evidence, daily=True)
    origins = {row["origin"] for row in evidence.views["allocations"] if is_day(row["period"])}
    return {
        "a day's submission": "submission" in origins,
        "a converted standing list": "standing_list" in origins,
        "a day's rejection": "allocation_rejected" in changes,
        "a day's withdrawal": "allocation_withdrawn" in changes,
        "a pro-rata amendment": "amended_pro_rata" in changes,
        "a restoration": "restored_pro_rata" in changes,
        "an undo": any(row["undone"] for row in evidence.views["register"]),
    }


def _refunds(evidence):
    kinds = {row["kind"] for row in evidence.views["refunds"]}
    return {
        "a generation refund": "generation" in kinds,
        "a load refund": "load" in kinds,
        "a revised statement": any(row["edition"] > 1 for row in evidence.views["refund_statements"]),
    }


def _readings(evidence):
    histories = by_interval(evidence.readings).values()
    pairs = [(a, b) for each in histories for a, b in combinations(each, 2) if a.route != b.route]
    return {
        "a revision on another partition": any("gateway" not in (a.route, b.route) for a, b in pairs),
        "a revision between Kafka and the gateway": any("gateway" in (a.route, b.route) for a, b in pairs),
        "a revision with no as_of": any(not b.as_of for _, b in pairs),
        "a revision that was issued earlier": any(is_stale(a, b) for a, b in pairs),
        "a revision of a future as_of": any(a.as_of and not issued(a) for a, _ in pairs),
        "a bad record": evidence.bad_records,
    }


def _events(evidence):
    keys = {(event.view, event.key) for event in evidence.events or ()}
    return {
        "a key with several events": len({event.id for event in evidence.events or ()}) > len(keys),
        "a total from the settlement example": evidence.settlement,
    }


def _silence(evidence):
    probed = {probe.silent for probe in evidence.probes}
    return {f"a command while {server} was silent": server in probed for server in ("PostgreSQL", "Kafka")}


PARTS = {
    "monthly": _monthly,
    "daily": _daily,
    "refunds": _refunds,
    "readings": _readings,
    "events": _events,
    "silence": _silence,
}


def enough_happened(evidence, expected):
    for part in expected.parts:
        yield from (f"the run never had {what}" for what, seen in PARTS[part](evidence).items() if not seen)
