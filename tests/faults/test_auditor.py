"""Each of the auditor's checks passes a true record, and fails when one fact in it is changed."""

import ast
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from tests.faults.auditor import CHECKS, audit
from tests.faults.evidence import PROVIDERS, START, BadRecord, Evidence, Reading, Sent


def table(columns, *rows):
    return [dict(zip(columns.split(), row, strict=True)) for row in rows]


def true_record():
    """A credit costs $8,800 of a $300,000 margin. Giving 30 leaves P0 $36,000: too little for 5 more."""
    terms = {"facility": "P0_GT", "recipient": "P1", "period": "2022-04"}
    commands = [
        ("P0", "submit_allocation", terms | {"credits": "30"}, "A1", None),
        ("P1", "accept_allocation", {"allocation": "A1"}, "A1", None),
        ("P0", "submit_allocation", terms | {"credits": "5"}, "A3", "negative_margin"),
        ("P0", "submit_allocation", terms | {"credits": "71"}, "A4", "insufficient_credits"),
    ]
    sent, journal = [], []
    for number, (sender, command, fields, id, reason) in enumerate(commands, 1):
        answer = {"ok": not reason, "id": id, "reason": reason, "message": "", "request": number}
        sent.append(Sent(sender, command, fields, number, number + 0.5, [dict(answer)]))
        entry = {"request": number, "sender": sender, "command": command, "fields": fields}
        journal.append(entry | {"received_at": START, "answer": answer})
    allocations = table(
        "id status credits", ("A1", "accepted", 30), ("A3", "rejected", 5), ("A4", "rejected", 71)
    )
    margins = dict.fromkeys(PROVIDERS, 300_000) | {"P0": 36_000, "P1": 564_000}
    totals = "participant period given received net"
    net_credits = [("P0", "2022-04", "30", "0", "-30"), ("P1", "2022-04", "0", "30", "30")]
    views = {
        "requests": journal,
        "allocations": [terms | row for row in allocations],
        "net_credits": table(totals, *net_credits),
        "allocation_history": table(
            "allocation request status credits",
            ("A1", 1, "submitted", 30),
            ("A1", 2, "accepted", 30),
            ("A3", 3, "rejected", 5),
            ("A4", 4, "rejected", 71),
        ),
        "margin_checks": table(
            "request allocation action participant trading_margin passed",
            (1, "A1", "submit", "P0", 36_000, True),
            (2, "A1", "accept", "P0", 36_000, True),
            (3, "A3", "submit", "P0", -8_000, False),
        ),
        "margins": table("participant trading_margin", *margins.items()),
        "notices": table(
            "subject kind recipient",
            *(
                ("A1", kind, p)
                for kind in ("allocation_approved", "acceptance_approved")
                for p in ("P0", "P1")
            ),
            *((id, "allocation_rejected", "P0") for id in ("A3", "A4")),
        ),
        "metering": table("facility day intervals mwh", ("M0", "2022-01-01", 2, 5)),
        "dead_letters": table("origin size cause", ("offset 7", 1, "not JSON")),
    }
    readings = [
        Reading("M0", "2022-01-01", interval, Decimal(mwh)) for interval, mwh in ((0, 1), (1, 2), (0, 3))
    ]
    settlement = table(totals, *net_credits, ("P2", "2022-03", "0.000", "0.000", "0.000"))
    return Evidence(sent, readings, [BadRecord("broken JSON", b"{", "offset 7")], START, views, settlement)


def change(view, row, **fields):
    return lambda evidence: evidence.views[view][row].update(fields)


def lose(view, row):
    return lambda evidence: evidence.views[view].pop(row)


def copy(view, row, **fields):
    return lambda evidence: evidence.views[view].append(evidence.views[view][row] | fields)


def acknowledged_before_the_first_was_sent(evidence):
    evidence.sent[3] = replace(evidence.sent[3], began=0, acknowledged=0.5)


DAMAGE = [
    ("one_outcome", "is not in the journal", lose("requests", 3)),
    ("one_outcome", "was sent 0 times", copy("requests", 3, request=5)),
    ("one_outcome", "has no outcome", lambda e: e.views["requests"][3]["answer"].update(ok=None)),
    ("one_outcome", "two outcomes", lambda e: e.sent[3].answers[0].update(ok=True)),
    ("one_outcome", "as requests [3, 4]", lambda e: e.sent[3].answers.extend(e.sent[2].answers)),
    ("order_of_receipt", "is behind one", acknowledged_before_the_first_was_sent),
    ("order_of_receipt", "decided after", lambda e: e.views["allocation_history"].reverse()),
    (
        "order_of_receipt",
        "request 4: expected",
        lambda e: e.views["requests"][3]["answer"].update(reason="x"),
    ),
    ("order_of_receipt", "allocation A1", change("allocations", 0, status="submitted")),
    ("notices_once", "found 2", copy("notices", 0)),
    ("notices_once", "found None", lose("notices", 0)),
    ("no_excess", "left 101", change("allocation_history", 3, status="submitted")),
    ("margins_saw_every_booking", "would have had -8000", change("margin_checks", 2, trading_margin=256_000)),
    ("margins_saw_every_booking", "request 3 had no check", lose("margin_checks", 2)),
    ("margins_saw_every_booking", "request 4 needed no check", copy("margin_checks", 2, request=4)),
    ("margins_saw_every_booking", "the margin of P1", change("margins", 1, trading_margin=300_000)),
    ("readings_stored", "found (1,", change("metering", 0, intervals=1)),
    ("readings_stored", "found (2, Decimal('3'))", change("metering", 0, mwh=3)),
    ("bad_records_set_aside", "sizes []", lose("dead_letters", 0)),
    ("bad_records_set_aside", "sizes [1, 1]", copy("dead_letters", 0)),
    ("bad_records_set_aside", "should not be", copy("dead_letters", 0, origin="offset 8", size=90)),
    ("settlement_agrees", "('P0', '2022-04'): expected", lambda e: e.settlement.clear()),
    ("settlement_agrees", "Decimal('60')", lambda e: e.settlement[1].update(received="60", net="60")),
    ("settlement_agrees", "expected None", lambda e: e.settlement[2].update(given="1", net="-1")),
]


def test_a_true_record_passes():
    assert audit(true_record()) == {}


@pytest.mark.parametrize(("check", "finding", "damage"), DAMAGE, ids=[finding for _, finding, _ in DAMAGE])
def test_damage_is_found(check, finding, damage):
    evidence = true_record()
    damage(evidence)
    assert finding in "\n".join(audit(evidence).get(check, []))


def test_every_check_is_shown_to_fail():
    assert {check for check, _, _ in DAMAGE} == {check.__name__ for check in CHECKS}


def test_the_auditor_shares_no_code_with_the_product():
    own = {"auditor", "model", "evidence"}
    imported = {
        getattr(node, "module", None) or alias.name
        for name in own
        for node in ast.walk(ast.parse(Path(__file__).with_name(f"{name}.py").read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    assert {name.removeprefix("tests.faults.") for name in imported} <= own | sys.stdlib_module_names
