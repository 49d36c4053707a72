"""The guarantees, checked from outside. Nothing here, in the model or in the evidence imports the product."""

from collections import Counter, defaultdict
from decimal import Decimal
from itertools import pairwise

from tests.faults.evidence import PROVIDERS, TRADEABLE, TRADING_LIMIT
from tests.faults.model import COST_OF_A_CREDIT, Model


def audit(evidence):
    """What each failing check found, by its name."""
    views = evidence.views
    verdicts = {check["request"]: check["passed"] for check in views["margin_checks"]}
    model = Model(sorted(views["requests"], key=lambda entry: entry["request"]), verdicts, evidence.clock)
    found = {check.__name__: list(check(evidence, model)) for check in CHECKS}
    return {name: findings for name, findings in found.items() if findings}


def _differences(what, expected, actual):
    for key in sorted(expected.keys() | actual.keys()):
        if expected.get(key) != actual.get(key):
            yield f"{what} {key}: expected {expected.get(key)}, found {actual.get(key)}"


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


def order_of_receipt(evidence, model):
    """Each provider's requests were decided in turn, and came out as the model says."""
    acknowledged = sorted(
        (s for s in evidence.sent if s.answers), key=lambda sent: sent.answers[0]["request"]
    )
    latest_start = float("-inf")
    for sent in acknowledged:
        if sent.acknowledged < latest_start:
            yield f"request {sent.answers[0]['request']} is behind one sent after it was acknowledged"
        latest_start = max(latest_start, sent.began)

    turns = defaultdict(list)
    for row in evidence.views["allocation_history"]:
        allocation = model.allocations.get(row["allocation"])
        if row["request"] and allocation:
            turns[allocation.provider].append(row["request"])
    for provider, numbers in turns.items():
        yield from (f"{provider}'s request {b} was decided after {a}" for a, b in pairwise(numbers) if b < a)

    answers = {e["request"]: e["answer"] for e in evidence.views["requests"] if e["request"] in model.reasons}
    expected = {number: (reason is None, reason) for number, reason in model.reasons.items()}
    yield from _differences("request", expected, {n: (a["ok"], a["reason"]) for n, a in answers.items()})
    yield from _differences(
        "allocation",
        {a.id: (a.status, a.credits) for a in model.allocations.values()},
        {row["id"]: (row["status"], Decimal(row["credits"])) for row in evidence.views["allocations"]},
    )


def notices_once(evidence, model):
    given = Counter((row["subject"], row["kind"], row["recipient"]) for row in evidence.views["notices"])
    yield from _differences("notice", model.notices, given)


def no_excess(evidence, _):
    """By the market's own history, at every step and not only at the end."""
    allocations = {row["id"]: row for row in evidence.views["allocations"]}
    books = defaultdict(dict)
    for row in evidence.views["allocation_history"]:
        if allocation := allocations.get(row["allocation"]):
            book = books[allocation["facility"], allocation["period"]]
            before = sum(book.values())
            book[allocation["id"]] = Decimal(row["credits"]) * (row["status"] in ("submitted", "accepted"))
            if sum(book.values()) > max(before, TRADEABLE):
                yield f"request {row['request']} left {sum(book.values())} of {allocation['facility']} taken"


def margins_saw_every_booking(evidence, model):
    margins = dict.fromkeys(PROVIDERS, TRADING_LIMIT)
    for check in evidence.views["margin_checks"]:
        if not (allocation := model.allocations.get(check["allocation"])):
            continue
        giver, taker = reversed(allocation.parties) if check["action"] == "reverse" else allocation.parties
        cost = allocation.credits * COST_OF_A_CREDIT[allocation.period]
        left = margins[giver] - cost
        seen = check["participant"], Decimal(check["trading_margin"]), check["passed"]
        if seen != (giver, left, left >= 0):
            yield f"the check for request {check['request']} found {seen}, but {giver} would have had {left}"
        if check["passed"] and check["action"] != "submit":
            margins[giver], margins[taker] = left, margins[taker] + cost
    shown = {row["participant"]: Decimal(row["trading_margin"]) for row in evidence.views["margins"]}
    yield from _differences("the margin of", margins, shown)
    made = {check["request"] for check in evidence.views["margin_checks"]}
    yield from (
        f"request {n} {'had no' if n in model.checked else 'needed no'} check" for n in made ^ model.checked
    )


def readings_stored(evidence, _):
    days = defaultdict(dict)
    for reading in evidence.readings:
        days[reading.facility, reading.day][reading.interval] = reading.mwh
    yield from _differences(
        "the intervals and energy of",
        {key: (len(values), sum(values.values())) for key, values in days.items()},
        {(r["facility"], r["day"]): (r["intervals"], Decimal(r["mwh"])) for r in evidence.views["metering"]},
    )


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


def _totals(rows):
    """A consumer keeps a total that has gone back to nothing, and the view drops it."""
    totals = {
        (row["participant"], row["period"]): tuple(
            Decimal(row[name]) for name in ("given", "received", "net")
        )
        for row in rows
    }
    return {key: figures for key, figures in totals.items() if any(figures)}


def settlement_agrees(evidence, _):
    """A consumer that has only the events reaches the market's own net credits."""
    if evidence.settlement is not None:
        expected = _totals(evidence.views["net_credits"])
        yield from _differences("the net credits of", expected, _totals(evidence.settlement))


CHECKS = (
    one_outcome,
    order_of_receipt,
    notices_once,
    no_excess,
    margins_saw_every_booking,
    readings_stored,
    bad_records_set_aside,
    settlement_agrees,
)
