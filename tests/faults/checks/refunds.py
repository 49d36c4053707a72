"""Refunds are what their inputs come to, and each edition of a statement is sent once."""

from collections import Counter
from decimal import Decimal

from tests.faults.checks.commands import STATEMENTS
from tests.faults.checks.differences import differences
from tests.faults.models.refunds import Account, Refund


def _money(text):
    return None if text is None else Decimal(text)


def refunds_recomputed(evidence, expected):
    shown = {
        Account(row["month"], row["participant"], row["facility"] or ""): Refund(
            *(_money(row[name]) for name in Refund._fields)
        )
        for row in evidence.views["refunds"]
    }
    yield from differences("the refund of", expected.refunds, shown)


def statements_issued(evidence, expected):
    """Every month in the load has ended. A statement that is left with nothing stays, with a total of 0."""
    statements = {(row["participant"], row["month"]): row for row in evidence.views["refund_statements"]}
    totals = Counter(dict.fromkeys(statements, 0))
    for account, refund in expected.refunds.items():
        totals[account.participant, account.month] += refund.amount
    yield from differences("the total of", totals, {key: _money(s["total"]) for key, s in statements.items()})

    due = Counter()
    for key, statement in statements.items():
        due[*key, "refund_statement"] = 1
        due[*key, "refund_revised"] = statement["edition"] - 1
    notices = (row for row in evidence.views["notices"] if row["kind"] in STATEMENTS)
    sent = Counter((row["recipient"], row["subject"], row["kind"]) for row in notices)
    yield from differences("notice", +due, sent)
