"""A small run in which everything happens once, with each figure worked out beside it."""

from decimal import Decimal

from tests.faults.evidence import (
    PROVIDERS,
    PUBLISHED,
    BadRecord,
    Event,
    Evidence,
    Probe,
    Reading,
    Sent,
    interval_at,
)


def true_record():
    evidence = Evidence()
    for part in (_monthly, _daily, _readings, _refunds, _events):
        part(evidence)
    evidence.probes = [Probe("PostgreSQL", 503, 6, allowed=10), Probe("Kafka", 202, 2, allowed=10)]
    return evidence


def _table(columns, *rows, **common):
    return [common | dict(zip(columns.split(), row, strict=True)) for row in rows]


def _show(evidence, view, columns, *rows, **common):
    evidence.views[view] += _table(columns, *rows, **common)


def _send(evidence, sender, command, reason=None, **fields):
    number = len(evidence.sent) + 1
    answer = {"ok": not reason, "id": None, "reason": reason, "message": "", "request": number}
    evidence.sent.append(Sent(sender, command, fields, number, number + 0.5, [dict(answer)]))
    entry = {"request": number, "sender": sender, "command": command, "fields": fields}
    evidence.views["requests"].append(entry | {"received_at": evidence.clock, "answer": answer})


def _tell(evidence, subject, kind, *recipients):
    _show(evidence, "notices", "subject kind recipient", *((subject, kind, each) for each in recipients))


def _register(evidence, facility, kind, credits, **facts):
    _send(
        evidence,
        "operator",
        "register_facility",
        facility=facility,
        participant=facility[:2],
        kind=kind,
        **facts,
    )
    _send(evidence, "operator", "assign_credits", facility=facility, credits=credits)


def _monthly(evidence):
    """Requests 1 to 4. A credit costs $8,800 of a $300,000 margin. Giving 30 leaves too little for 5 more."""
    terms = {"facility": "P0_GT", "recipient": "P1", "period": "2022-04"}
    _send(evidence, "P0", "submit_allocation", **terms, credits="30")
    _send(evidence, "P1", "accept_allocation", allocation="A1")
    _send(evidence, "P0", "submit_allocation", "negative_margin", **terms, credits="5")
    _send(evidence, "P0", "submit_allocation", "insufficient_credits", **terms, credits="71")
    allocations = ("A1", "accepted", 30), ("A3", "rejected", 5), ("A4", "rejected", 71)
    _show(evidence, "allocations", "id status credits", *allocations, **terms, origin="submission")
    _show(
        evidence,
        "allocation_history",
        "allocation request change status credits",
        ("A1", 1, "allocation_approved", "submitted", 30),
        ("A1", 2, "acceptance_approved", "accepted", 30),
        ("A3", 3, "allocation_rejected", "rejected", 5),
        ("A4", 4, "allocation_rejected", "rejected", 71),
    )
    _show(
        evidence,
        "margin_checks",
        "request allocation action participant trading_margin passed",
        (1, "A1", "submit", "P0", 36_000, True),
        (2, "A1", "accept", "P0", 36_000, True),
        (3, "A3", "submit", "P0", -8_000, False),
    )
    margins = dict.fromkeys(PROVIDERS, 300_000) | {"P0": 36_000, "P1": 564_000}
    _show(evidence, "margins", "participant trading_margin", *margins.items())
    for kind in ("allocation_approved", "acceptance_approved"):
        _tell(evidence, "A1", kind, "P0", "P1")
    for id in ("A3", "A4"):
        _tell(evidence, id, "allocation_rejected", "P0")
    totals = "participant period given received net"
    net_credits = [("P0", "2022-04", "30", "0", "-30"), ("P1", "2022-04", "0", "30", "30")]
    _show(evidence, "net_credits", totals, *net_credits)
    evidence.settlement = _table(totals, *net_credits, ("P2", "2022-03", "0.000", "0.000", "0.000"))


def _daily(evidence):
    """Requests 5 to 15. Of 100 credits, the list takes 60 and a submission 30.

    A fall to 50 leaves them 33.333 and 16.666. A slip to 5 leaves 3.333 and 1.666, until it is undone.
    """
    day = "2022-05-01"
    book = {"facility": "P0_PV", "period": day}
    templates = _table("recipient credits", ("P1", "60"), ("P2", "50"), facility="P0_PV")
    _send(evidence, "operator", "publish_day_windows", first_day=day, last_day=day, opens_days_before=4)
    _register(evidence, "P0_PV", "intermittent_generator", "100")
    _send(evidence, "P0", "set_standing_list", templates=templates)
    evidence.clock = "2022-04-27T08:00:00+08:00"
    _send(evidence, "P0", "submit_allocation", **book, recipient="P2", credits="30")
    _send(evidence, "P0", "submit_allocation", **book, recipient="P3", credits="10")
    _send(evidence, "P0", "withdraw_allocation", allocation="A10")
    evidence.clock = "2022-04-30T17:00:00+08:00"
    _send(evidence, "P0", "withdraw_allocation", "window_closed", allocation="A9")
    for credits in ("50", "5"):
        _send(evidence, "operator", "change_credits", facility="P0_PV", effective=day, credits=credits)
    _send(evidence, "operator", "undo", request=14)
    _show(evidence, "register", "request undone undone_by", (14, True, 15))
    _show(
        evidence,
        "allocations",
        "id recipient origin status credits",
        ("L1", "P1", "standing_list", "approved", "33.333"),
        ("L2", "P2", "standing_list", "rejected", "50"),
        ("A9", "P2", "submission", "approved", "16.666"),
        ("A10", "P3", "submission", "withdrawn", "10"),
        **book,
    )
    _show(
        evidence,
        "allocation_history",
        "allocation request change",
        ("L2", None, "allocation_rejected"),
        ("A10", 11, "allocation_withdrawn"),
        ("L1", None, "amended_pro_rata"),
        ("L1", None, "restored_pro_rata"),
    )
    _show(evidence, "positions", "tradeable approved", ("50", "49.999"), **book)
    for id, recipient in (("L1", "P1"), ("A9", "P2"), ("A10", "P3")):
        _tell(evidence, id, "allocation_approved", "P0", recipient)
    _tell(evidence, "L2", "allocation_rejected", "P0")
    _tell(evidence, "A10", "allocation_withdrawn", "P3")
    _tell(evidence, "P0_PV", "excess_allocations", "P0", "P0")
    for id, recipient in (("L1", "P1"), ("A9", "P2")) * 3:
        _tell(evidence, id, "allocation_amended", "P0", recipient)


def _readings(evidence):
    """From the second day: the later received; the later issued; no future as_of; and a circle."""
    early, late, future = (f"{year}-01-01T08:00:00+08:00" for year in (2022, 2023, 2099))
    received = [
        *((0, 1), (1, 2), (0, 3)),
        *((48, 10, late, 1), (48, 20, None, 2)),
        *((96, 30, late, 1), (96, 40, early, "gateway")),
        *((144, 50, future, "gateway"), (144, 60, early, 3)),
        *((192, 70, late, 1), (192, 80, None, 2), (192, 90, early, 3)),
    ]
    evidence.readings += [Reading("M0", interval, Decimal(mwh), *rest) for interval, mwh, *rest in received]
    days = enumerate([(2, 5), (1, 20), (1, 30), (1, 60), (1, 70)], 1)
    _show(evidence, "metering", "day intervals mwh", *((f"2022-01-0{n}", *d) for n, d in days), facility="M0")
    evidence.bad_records.append(BadRecord("broken JSON", b"{", "offset 7"))
    _show(evidence, "dead_letters", "origin size cause", ("offset 7", 1, "not JSON"))


def _refunds(evidence):
    """February: 50 of the 60 MW count, at a peak and off it: 50 x (6 + 0.75) x 12,000 / 1,344 = $3,013.39.

    March: 10 - (40 - 100) = 70 MW short, at 12 x 12,000 / (2 x 3), is $1,680,000. The cap is
    12 x 12,000 x 10, less February's refund.
    """
    _send(evidence, "operator", "set_price", monthly_price="12000")
    _register(evidence, "R0_GT", "scheduled_generator", "50")
    _register(evidence, "R0_DSP", "demand_side_programme", "10", certified_hours="3")
    outage = {"start": "2022-02-01T21:30:00+08:00", "intervals": 2}
    _send(evidence, "operator", "record_outage", facility="R0_GT", **outage, mw="60")
    _send(evidence, "operator", "set_relevant_demand", facility="R0_DSP", effective="2021-10-01", mw="40")
    start = "2022-03-05T12:00:00+08:00"
    _send(evidence, "operator", "record_dispatch", facility="R0_DSP", start=start, intervals=1, decrease="10")
    evidence.readings.append(Reading("R0_DSP", interval_at(start), Decimal(-50)))
    _show(evidence, "metering", "facility day intervals mwh", ("R0_DSP", "2022-03-05", 1, -50))
    _show(
        evidence,
        "refunds",
        "month kind facility before_cap cap amount",
        ("2022-02", "generation", None, "3013.39", "7200000", "3013.39"),
        ("2022-03", "load", "R0_DSP", "1680000", "1440000", "1436986.61"),
        participant="R0",
    )
    statements = ("2022-02", "3013.39", 1), ("2022-03", "1436986.61", 2)
    _show(evidence, "refund_statements", "month total edition", *statements, participant="R0")
    _tell(evidence, "2022-02", "refund_statement", "R0")
    _tell(evidence, "2022-03", "refund_statement", "R0")
    _tell(evidence, "2022-03", "refund_revised", "R0")


def _events(evidence):
    """The first allocation's earlier state comes again late, a list is cleared, and a duty falls overdue."""
    accepted = dict(evidence.views["allocations"][0])
    submitted = Event("allocations", "A1", "1", "e1", accepted | {"status": "submitted"})
    evidence.events = [
        submitted,
        Event("allocations", "A1", "2", "e2", accepted),
        submitted,
        Event("standing_lists", "P5", "1", "e3", {"participant": "P5"}),
        Event("standing_lists", "P5", "2", "e4", None),
        Event("obligations", "D1", "1", "e5", {"status": "open"}),
    ]
    others = [(view, dict(row)) for view in PUBLISHED for row in evidence.views[view] if row != accepted]
    evidence.events += [Event(view, f"key {n}", "1", f"id {n}", row) for n, (view, row) in enumerate(others)]
    _show(evidence, "obligations", "status", ("overdue",))
