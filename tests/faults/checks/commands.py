"""Every command had one outcome, in its turn, and whoever should be told was told once."""

from collections import Counter, defaultdict
from itertools import pairwise

from tests.faults.checks.differences import differences
from tests.faults.models.register import undone

# Their number depends on how revisions fall together, so the refunds' own check counts them.
STATEMENTS = ("refund_statement", "refund_revised")
# A change in a generator's credits sets this off, and no model covers the testing procedure.
NOT_MODELLED = (*STATEMENTS, "curve_consultation")


def _gist(answer):
    return answer["ok"], answer["id"], answer["reason"], answer["message"]


def one_outcome(evidence, _):
    """Each acknowledged command is journalled once and decided, and nobody was ever told otherwise."""
    journal = {entry["request"]: entry for entry in evidence.views["requests"]}
    claims = Counter()
    for sent in evidence.sent:
        numbers = {answer["request"] for answer in sent.answers}
        claims.update(numbers)
        if len(numbers) != 1:
            yield f"{sent.command} {sent.fields} was acknowledged as requests {sorted(numbers)}"
            continue
        (number,) = numbers
        entry = journal.get(number)
        if entry is None or (entry["sender"], entry["command"]) != (sent.sender, sent.command):
            yield f"request {number} was acknowledged, and is not in the journal"
        elif entry["answer"]["ok"] is None:
            yield f"request {number} has no outcome"
        elif len({_gist(a) for a in (entry["answer"], *sent.answers) if a["ok"] is not None}) > 1:
            yield f"request {number} has had two outcomes"
    yield from (
        f"request {number} was sent {claims[number]} times" for number in journal if claims[number] != 1
    )


def order_of_receipt(evidence, expected):
    """Each provider's requests were decided in turn, and came out as the model says."""
    acknowledged = sorted(
        (s for s in evidence.sent if s.answers), key=lambda sent: sent.answers[0]["request"]
    )
    latest_start = float("-inf")
    for sent in acknowledged:
        if sent.acknowledged < latest_start:
            yield f"request {sent.answers[0]['request']} is behind one sent after it was acknowledged"
        latest_start = max(latest_start, sent.began)

    allocations = expected.monthly.allocations | expected.daily.allocations
    turns = defaultdict(list)
    for row in evidence.views["allocation_history"]:
        allocation = allocations.get(row["allocation"])
        if row["request"] and allocation:
            turns[allocation.provider].append(row["request"])
    for provider, numbers in turns.items():
        yield from (f"{provider}'s request {b} was decided after {a}" for a, b in pairwise(numbers) if b < a)

    # The operator sends nothing that should be refused.
    reasons = dict.fromkeys(entry["request"] for entry in expected.journal)
    reasons |= expected.monthly.reasons | expected.daily.reasons
    yield from differences(
        "request",
        {number: (reason is None, reason) for number, reason in reasons.items()},
        {e["request"]: (e["answer"]["ok"], e["answer"]["reason"]) for e in expected.journal},
    )


def notices_once(evidence, expected):
    notices = (row for row in evidence.views["notices"] if row["kind"] not in NOT_MODELLED)
    given = Counter((row["subject"], row["kind"], row["recipient"]) for row in notices)
    yield from differences("notice", expected.monthly.notices + expected.daily.notices, given)


def undos_on_record(evidence, expected):
    shown = {row["request"]: row["undone_by"] for row in evidence.views["register"] if row["undone"]}
    yield from differences("the undo of request", undone(expected.journal), shown)


def answered_in_time(evidence, _):
    """With silent connections, a gateway still answers or says that it cannot."""
    for probe in evidence.probes:
        if probe.status not in (200, 202, 503):
            yield f"with {probe.silent} silent, a gateway gave {probe.status or 'no answer'}"
        elif probe.seconds > probe.allowed:
            yield f"with {probe.silent} silent, a gateway took {probe.seconds:.1f} s of {probe.allowed:g}"
