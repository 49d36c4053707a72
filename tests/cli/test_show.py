import asyncio
import json

import pytest

from rcm_cli.errors import Trouble
from tests.cli.test_help import printed


async def test_show_bounds_sorts_searches_and_totals(stack, market):
    for code in ("KARRI", "WANDOO"):
        await market.do("register_participant", participant=code, name=f"{code.title()} Power")
    await market.do("register_facility", facility="GT1", participant="KARRI", kind="scheduled_generator")
    await market.do("assign_credits", facility="GT1", capacity_year=2023, credits=100)
    await market.do(
        "publish_day_windows", first_day="2023-10-31", last_day="2023-11-02", opens_days_before=30
    )
    await market.at("2023-10-20T09:00")
    for period, credits in (("2023-10-31", "1.5"), ("2023-11-01", "30"), ("2023-11-02", "4.25")):
        terms = {"facility": "GT1", "recipient": "WANDOO", "period": period, "credits": credits}
        assert (await market.do("submit_allocation", by="KARRI", **terms)).ok

    async def show(*arguments):
        gateway = ("--url", stack.url, "--token", stack.operator_token)
        return await asyncio.to_thread(printed, "show", *arguments, *gateway)

    november = ("allocations", "period.from=2023-11", "period.to=2023-11")
    assert json.loads(await show(*november, "--totals", "--json")) == {
        "count": 2,
        "totals": {"credits": "34.250"},
        "totals_unit": "credit-days",
    }
    assert await show(*november, "--totals") == "2 rows; total credits 34.250 (in credit-days)\n"
    as_csv = await show(*november, "--totals", "--csv")
    assert as_csv.split() == ["count,credits,totals_unit", "2,34.250,credit-days"]
    largest = await show("allocations", "--sort", "-credits", "--first", "2", "--columns", "credits", "--csv")
    assert largest.split() == ["credits", "30.000", "4.250"]
    found = await show("participants", "--search", "doo pow", "--columns", "participant", "--json")
    assert json.loads(found) == [{"participant": "WANDOO"}]
    with pytest.raises(Trouble, match=r"Did you mean period\?"):
        await show("allocations", "perod.from=2023-11")
