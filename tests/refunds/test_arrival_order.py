"""Each participant gets the same inputs through the real services, in a different seeded order."""

import asyncio
import random

PARTICIPANTS = [f"P{seed}" for seed in range(6)]
NAMES = ("participant", "facility", "explanation", "gaps")


def inputs(code):
    """Chains of commands. Those in a chain revise each other, so they keep their order."""
    load, generator = {"facility": f"{code}_CL"}, {"facility": f"{code}_GT"}
    straddling, friday = {"start": "2010-02-01T07:00"}, {"start": "2010-02-05T21:30"}
    hours = {"participant": code, "kind": "demand_side_programme", "certified_hours": 1}
    return [
        [("register_facility", load | hours)],
        [("set_price", load | {"capacity_year": 2009, "monthly_price": 8064})],
        [("set_price", generator | {"capacity_year": 2009, "monthly_price": 1344})],
        [("set_relevant_demand", load | {"effective": "2009-10-01", "mw": 40})],
        [("assign_credits", load | {"capacity_year": 2009, "credits": 10})],
        [("assign_credits", generator | {"capacity_year": 2009, "credits": 100})],
        [("record_dispatch", load | straddling | {"intervals": 4, "decrease": mw}) for mw in (3, 10)],
        [("record_readings", load | straddling | {"mwh": mwh}) for mwh in ([-1, -17, -20], [-20])],
        [
            ("record_outage", generator | friday | {"kind": "forced", "intervals": 2, "mw": mw})
            for mw in (9, 150)
        ],
        [("record_stem_shortfall", {"participant": code, "start": "2010-01-18T12:00", "mw": [5]})],
    ]


async def play(market, code):
    await market.do("register_participant", participant=code, name=code)
    for suffix, kind in (("CL", "demand_side_programme"), ("GT", "scheduled_generator")):
        await market.do("register_facility", facility=f"{code}_{suffix}", participant=code, kind=kind)
    chains, order = inputs(code), random.Random(code)
    while chains := [chain for chain in chains if chain]:
        command, fields = order.choice(chains).pop(0)
        assert (await market.do(command, **fields)).ok


async def figures(market, view, code):
    rows = await market.show(view, by=code)
    return sorted(str({name: value for name, value in row.items() if name not in NAMES}) for row in rows)


async def test_refunds_do_not_depend_on_arrival_order(market):
    await market.do("set_price", capacity_year=2009, monthly_price=1488)
    await asyncio.gather(*(play(market, code) for code in PARTICIPANTS))

    # January: 14 MW short at $48,384, and 5 MW at $4. February: the rest of the load's $967,680,
    # and 100 MW at $6 and at $0.75.
    amounts = {(row["month"], row["kind"]): row["amount"] for row in await market.show("refunds", by="P0")}
    assert amounts == {
        ("2010-01", "load"): "677376.00",
        ("2010-01", "generation"): "20.00",
        ("2010-02", "load"): "290284.00",
        ("2010-02", "generation"): "675.00",
    }
    for view in ("refund_statements", "refunds", "refund_lines"):
        first, *others = [await figures(market, view, code) for code in PARTICIPANTS]
        assert first
        assert others == [first] * len(others)
