import csv
import io

import jsonschema

from rcm_contracts.catalogue import COMMANDS, VIEWS


async def test_pages_cover_every_row_once_in_either_order(market, offer):
    ids = [(await market.do("submit_allocation", by="GEN", **offer)).id for _ in range(5)]
    for order, expected in (("oldest", ids), ("newest", ids[::-1])):
        pages, query = [], {"limit": 2, "order": order}
        while query.get("cursor", True):
            page = (await market.operator.get("/v1/allocations", params=query)).json()
            pages.append([row["id"] for row in page["rows"]])
            query["cursor"] = page["next"]
        assert pages == [expected[:2], expected[2:4], expected[4:]]


async def test_filters_compare_by_value_and_bad_ones_are_named(market, offer):
    await market.do("submit_allocation", by="GEN", **offer | {"credits": "2.5"})
    assert len(await market.show("allocations", credits="2.50", status="submitted")) == 1
    assert len(await market.show("notices", issued_at="2022-04-21T01:00Z")) == 2
    assert await market.show("allocations", provider="GEN' OR '1'='1") == []
    refusals = {
        "allocations?colour=red": "'colour'",
        "allocations?credits=many": "credits:",
        "allocations?provider=%00": "provider:",
        "allocations?provider=A&provider=B": "provider:",
        "allocations?cursor=x": "cursor:",
        "allocations?limit=1001": "limit:",
        "margins?trading_margin=1e999999": "trading_margin:",
        "credits?facility=GT1": "period: is required",
        "credits?facility=GT1&period.from=2020-01&period.to=2023-01": "at most 732 days",
        "allocations?status.from=a": "status.from:",
        "allocations?sort=colour": "sort:",
        "allocations?sort=credits&cursor=1": "another sort",
        "net_credits?cursor=1": "cursor:",
        "allocations?totals=perhaps": "totals:",
    }
    for query, named in refusals.items():
        response = await market.operator.get(f"/v1/{query}")
        assert response.status_code == 422, query
        assert named in response.json()["message"]


async def test_figures_and_lists_of_a_months_allocations(market, offer):
    def figures(rows, *names):
        return [tuple(row[name] for name in names) for row in rows]

    assert figures(await market.show("positions", by="GEN", facility="GT1", period="2022-04"), "free") == [
        ("100.000",)
    ]
    for recipient, credits in (("RETAIL", 30), ("GEN", 5)):
        answer = await market.do(
            "submit_allocation", by="GEN", **offer | {"recipient": recipient, "credits": credits}
        )
        await market.do("accept_allocation", by=recipient, allocation=answer.id)
    await market.do("submit_allocation", by="GEN", **offer)
    position = await market.show("positions", by="GEN", facility="GT1", period="2022-04")
    assert figures(position, "submitted", "accepted", "free") == [("1.000", "35.000", "64.000")]
    assert figures(
        await market.show("net_credits", period="2022-04"), "participant", "given", "received", "net"
    ) == [
        ("GEN", "35.000", "5.000", "-30.000"),
        ("RETAIL", "0.000", "30.000", "30.000"),
    ]
    assert figures(await market.show("net_credits", by="RETAIL"), "participant") == [("RETAIL",)]
    assert figures(await market.show("net_credits", net=-30), "participant") == [("GEN",)]
    assert await market.show("net_credits", by="RETAIL", participant="GEN") == []
    assert figures(await market.show("allocation_totals", by="GEN"), "counterparty", "given", "received") == [
        ("GEN", "5.000", "5.000"),
        ("RETAIL", "30.000", "0.000"),
    ]

    async def get(by, query):
        return await (await market.client(by)).get(f"/v1/{query}")

    page = (await get("RETAIL", "allocations?totals=true&sort=credits&limit=1")).json()
    assert (page["rows"][0]["credits"], page["count"], page["totals"]) == ("1.000", 2, {"credits": "31.000"})
    assert (await get("STRANGER", "allocations?totals=true")).json()["count"] == 0
    assert (await get("GEN", "allocations")).json().keys() == {"rows", "next"}
    exported = await get("GEN", "allocations?format=csv&sort=-credits&search=gt&credits.to=5")
    assert [row["credits"] for row in csv.DictReader(io.StringIO(exported.text))] == ["5.000", "1.000"]

    journals = {"": 4, "command=submit_allocation": 3, "sender=RETAIL": 0, "received_at.to=2022-04-21": 4}
    for filters, count in (journals | {"received_at.from=2022-04-22": 0}).items():
        page = (await get("GEN", f"requests?totals=true&{filters}")).json()
        assert page["count"] == len(page["rows"]) == count
    for number, count in ((answer.request, 1), (10**30, 0)):
        assert len(await market.show("requests", request=number)) == count

    days = {"period.from": "2022-03-31", "period.to": "2022-05-01", "sort": "-period", "limit": 30}
    periods = [row["period"] for row in await market.show("credits", facility="GT1", **days)]
    assert periods == [
        "2022-05-01",
        *(f"2022-04-{day:02}" for day in range(30, 0, -1)),
        "2022-04",
        "2022-03-31",
    ]


async def test_parameter_is_assumed_until_the_operator_confirms_it_from_a_day(market):
    await market.do("set_refund_table", effective="2022-06-01")
    rows = [
        await market.show("parameters", name="refund_table", day=day) for day in ("2022-05-31", "2022-06-01")
    ]
    assert [row["assumed"] for (row,) in rows] == [True, False]
    assert rows[0][0]["value"] == rows[1][0]["value"]


async def test_exported_name_is_not_a_formula(market):
    await market.do("register_participant", participant="GEN", name='=HYPERLINK("x")')
    response = await market.operator.get("/v1/participants", params={"format": "csv", "participant": "GEN"})
    assert [row["name"] for row in csv.DictReader(io.StringIO(response.text))] == ['\'=HYPERLINK("x")']


async def test_openapi_types_every_command_and_view(market, offer):
    await market.do("submit_allocation", by="GEN", **offer)
    spec = (await market.operator.get("/openapi.json")).json()

    def check(value, described):
        jsonschema.validate(
            value, {**described["content"]["application/json"]["schema"], "components": spec["components"]}
        )

    assert all("post" in spec["paths"][f"/v1/commands/{name}"] for name in COMMANDS)
    check(offer, spec["paths"]["/v1/commands/submit_allocation"]["post"]["requestBody"])
    for view in VIEWS.keys() - {"credits"}:
        page = (await market.operator.get(f"/v1/{view}", params={"limit": 3})).json()
        check(page, spec["paths"][f"/v1/{view}"]["get"]["responses"]["200"])
