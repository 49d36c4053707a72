"""Slices and causes, through the real services."""

from rcm_refunds.handlers import statements

YEARS = (2009, 2010, 2012)
PLANT = {"facility": "GT1"}


async def test_long_restatement_issues_each_revised_statement_once_and_names_its_request(market, monkeypatch):
    monkeypatch.setattr(statements, "MONTHS_A_SLICE", 1)
    await market.at("2014-01-10T09:00")
    for code in ("GENCO", "BUYER"):
        await market.do("register_participant", participant=code, name=code)
    await market.do("register_facility", **PLANT, participant="GENCO", kind="scheduled_generator")
    for year in YEARS:
        await market.do("set_price", capacity_year=year, monthly_price=1344)
        await market.do("assign_credits", **PLANT, capacity_year=year, credits=100)
        start = f"{year + 1}-02-08T20:00"
        await market.do("record_outage", **PLANT, kind="forced", start=start, intervals=1, mw=4)

    async def stated(participant):
        rows = sorted(await market.show("refund_statements", by=participant), key=lambda row: row["month"])
        return [(row["total"], row["edition"], row.get("caused_by")) for row in rows]

    assert await stated("GENCO") == [("24.00", 1, None)] * 3

    slip = await market.do("set_parameters", effective="2010-10-01", parameters={"peak_ends": "18:00"})
    assert await stated("GENCO") == [("24.00", 1, None), *[("3.00", 2, slip.request)] * 2]
    effects = await market.show("effects", caused_by=slip.request)
    assert sorted(row["kind"] for row in effects) == ["notice_sent"] * 2 + ["statement_revised"] * 2
    for notice in await market.show("notices", kind="refund_revised"):
        assert f"caused by request {slip.request}." in notice["text"]

    sale = await market.do("transfer_facility", **PLANT, participant="BUYER", effective="2009-10-01")
    assert [(total, cause) for total, _, cause in await stated("GENCO")] == [("0.00", sale.request)] * 3
    assert [total for total, _, _ in await stated("BUYER")] == ["24.00", "3.00", "3.00"]
    assert await market.show("dead_letters") == []
