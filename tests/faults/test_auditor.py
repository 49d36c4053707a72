"""Each of the auditor's checks passes a true record, and fails when one fact in it is changed."""

import ast
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tests.faults.auditor import CHECKS, audit
from tests.faults.checks.exercise import PARTS
from tests.faults.evidence import Evidence
from tests.faults.true_record import true_record


def change(view, row, **fields):
    return lambda evidence: evidence.views[view][row].update(fields)


def lose(view, row):
    return lambda evidence: evidence.views[view].pop(row)


def copy(view, row, **fields):
    return lambda evidence: evidence.views[view].append(evidence.views[view][row] | fields)


def swap(name, first, second):
    def damage(evidence):
        each = getattr(evidence, name)
        each[first], each[second] = each[second], each[first]

    return damage


def alter(name, place, **fields):
    def damage(evidence):
        each = getattr(evidence, name)
        each[place] = replace(each[place], **fields)

    return damage


def answer(request, **fields):
    return lambda evidence: evidence.views["requests"][request - 1]["answer"].update(fields)


def acknowledged_before_the_first_was_sent(evidence):
    evidence.sent[3] = replace(evidence.sent[3], began=0, acknowledged=0.5)


DAMAGE = [
    ("one_outcome", "is not in the journal", lose("requests", 3)),
    ("one_outcome", "was sent 0 times", copy("requests", 3, request=99)),
    ("one_outcome", "has no outcome", answer(4, ok=None)),
    ("one_outcome", "two outcomes", lambda e: e.sent[3].answers[0].update(ok=True)),
    ("one_outcome", "as requests [3, 4]", lambda e: e.sent[3].answers.extend(e.sent[2].answers)),
    ("order_of_receipt", "is behind one", acknowledged_before_the_first_was_sent),
    ("order_of_receipt", "decided after", lambda e: e.views["allocation_history"].reverse()),
    ("order_of_receipt", "request 4: expected", answer(4, reason="x")),
    ("order_of_receipt", "request 9: expected (True", answer(9, ok=False, reason="window_closed")),
    ("order_of_receipt", "request 12: expected (False", answer(12, ok=True, reason=None)),
    ("order_of_receipt", "request 15: expected (True", answer(15, ok=False, reason="in_use")),
    ("undos_on_record", "expected 15, found None", change("register", 0, undone=False)),
    ("undos_on_record", "expected None, found 15", copy("register", 0, request=13)),
    ("answered_in_time", "gave no answer", alter("probes", 0, status=None)),
    ("answered_in_time", "gave 500", alter("probes", 0, status=500)),
    ("answered_in_time", "took 140.0 s", alter("probes", 1, seconds=140)),
    ("allocations_as_modelled", "allocation A1", change("allocations", 0, status="submitted")),
    ("allocations_as_modelled", "Decimal('3.333')", change("allocations", 3, credits="3.333")),
    ("allocations_as_modelled", "Decimal('16.667')", change("allocations", 5, credits="16.667")),
    ("allocations_as_modelled", "allocation A10", change("allocations", 6, status="approved")),
    ("lists_converted_once", "expected 1, found 2", copy("allocations", 3, id="L3")),
    ("lists_converted_once", "expected 1, found None", lose("allocations", 4)),
    ("lists_converted_once", "expected None, found 1", copy("allocations", 3, id="L3", period="2022-05-02")),
    ("corrections_reached_every_day", "found (Decimal('5')", change("positions", 0, tradeable="5")),
    ("corrections_reached_every_day", "Decimal('90')", change("positions", 0, approved="90")),
    ("notices_once", "'allocation_amended', 'P2'): expected 3, found 2", lose("notices", -4)),
    ("notices_once", "found 2", copy("notices", 0)),
    ("notices_once", "found None", lose("notices", 0)),
    ("no_excess", "left 101", change("allocation_history", 3, status="submitted")),
    ("margins_saw_every_booking", "would have had -8000", change("margin_checks", 2, trading_margin=256_000)),
    ("margins_saw_every_booking", "request 3 had no check", lose("margin_checks", 2)),
    ("margins_saw_every_booking", "request 4 needed no check", copy("margin_checks", 2, request=4)),
    ("margins_saw_every_booking", "the margin of P1", change("margins", 1, trading_margin=300_000)),
    ("readings_stored", "found (1,", change("metering", 0, intervals=1)),
    ("readings_stored", "found (2, Decimal('3'))", change("metering", 0, mwh=3)),
    ("readings_stored", "found (1, Decimal('10'))", change("metering", 1, mwh=10)),
    ("readings_stored", "found (1, Decimal('40'))", change("metering", 2, mwh=40)),
    ("readings_stored", "found (1, Decimal('50'))", change("metering", 3, mwh=50)),
    ("readings_stored", "found (1, Decimal('100'))", change("metering", 4, mwh=100)),
    (
        "readings_stored",
        "'2022-01-02'): expected one of [(1, Decimal('20'))], found None",
        lose("metering", 1),
    ),
    ("readings_stored", "'M9'", copy("metering", 0, facility="M9")),
    ("bad_records_set_aside", "sizes []", lose("dead_letters", 0)),
    ("bad_records_set_aside", "sizes [1, 1]", copy("dead_letters", 0)),
    ("bad_records_set_aside", "should not be", copy("dead_letters", 0, origin="offset 8", size=90)),
    ("refunds_recomputed", "Decimal('3013.40')", change("refunds", 0, amount="3013.40")),
    ("refunds_recomputed", "amount=Decimal('1440000')", change("refunds", 1, amount="1440000")),
    ("refunds_recomputed", "before_cap=Decimal('1'),", change("refunds", 1, before_cap="1")),
    ("refunds_recomputed", "amount=None", change("refunds", 1, amount=None)),
    ("refunds_recomputed", "found None", lose("refunds", 0)),
    ("refunds_recomputed", "participant='R1'", copy("refunds", 0, participant="R1")),
    ("statements_issued", "the total of ('R0', '2022-02')", change("refund_statements", 0, total="0")),
    ("statements_issued", "expected 1436986.61, found None", lose("refund_statements", 1)),
    ("statements_issued", "'refund_revised'): expected 1, found 2", copy("notices", -1)),
    ("statements_issued", "'refund_statement'): expected 1, found None", lose("notices", -2)),
    ("events_match_views", "allocations shows a row", lambda e: e.events.pop(1)),
    ("events_match_views", "allocations does not show", alter("events", 0, sequence="9")),
    ("events_match_views", "standing_lists does not show", lambda e: e.events.pop(4)),
    ("events_match_views", "obligations shows a row", change("obligations", 0, status="met")),
    ("sequences_grow", "sequence 1, after 2", swap("events", 0, 1)),
    ("sequences_grow", "sequence 1, after 1", alter("events", 1, sequence="1")),
    ("sequences_grow", "two different events", alter("events", 2, row=None)),
    ("enough_happened", "a total from the settlement example", lambda e: setattr(e, "settlement", None)),
    ("enough_happened", "a key with several events", lambda e: setattr(e, "events", None)),
    ("enough_happened", "a restoration", lose("allocation_history", -1)),
    ("enough_happened", "while Kafka was silent", lambda e: e.probes.pop()),
    ("settlement_agrees", "('P0', '2022-04'): expected", lambda e: e.settlement.clear()),
    ("settlement_agrees", "Decimal('60')", lambda e: e.settlement[1].update(received="60", net="60")),
    ("settlement_agrees", "expected None", lambda e: e.settlement[2].update(given="1", net="-1")),
]


def test_a_true_record_passes():
    assert audit(true_record()) == {}


@pytest.mark.parametrize("mwh", [70, 80, 90])
def test_any_value_in_a_circle_may_stand(mwh):
    evidence = true_record()
    change("metering", 4, mwh=mwh)(evidence)
    assert audit(evidence) == {}


def test_an_audit_of_nothing_fails_on_every_count():
    nothing = Evidence()
    assert len(audit(nothing)["enough_happened"]) == sum(len(part(nothing)) for part in PARTS.values())


@pytest.mark.parametrize(("check", "finding", "damage"), DAMAGE, ids=[finding for _, finding, _ in DAMAGE])
def test_damage_is_found(check, finding, damage):
    evidence = true_record()
    damage(evidence)
    assert finding in "\n".join(audit(evidence).get(check, []))


def test_every_check_is_shown_to_fail():
    assert {check for check, _, _ in DAMAGE} == {check.__name__ for check in CHECKS}


def test_the_auditor_shares_no_code_with_the_product():
    here = Path(__file__).parent
    files = [here / "auditor.py", here / "evidence.py", *here.glob("checks/*.py"), *here.glob("models/*.py")]
    own = {"checks", "models", *(".".join(f.relative_to(here).with_suffix("").parts) for f in files)}
    imported = {
        getattr(node, "module", None) or alias.name
        for file in files
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    assert {name.removeprefix("tests.faults.") for name in imported} <= own | sys.stdlib_module_names
