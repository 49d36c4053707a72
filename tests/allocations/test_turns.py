"""A provider's long batch, and the other requests in its lane."""

import itertools

import pytest

from rcm_contracts.topics import ALLOCATIONS
from rcm_runtime.routing import lane_of
from tests.support.register import enter

NEIGHBOUR = next(
    code for n in itertools.count() if lane_of(ALLOCATIONS, code := f"P{n}") == lane_of(ALLOCATIONS, "GEN")
)
WINDOW = {"month": "2023-09", "opens": "2023-09-01T08:00", "closes": "2023-10-20T17:00"}
YEAR = {"first_day": "2023-10-01", "last_day": "2024-09-30"}


@pytest.fixture
def overrides():
    return {"answer_seconds": 0.2}


def terms(provider):
    return {"facility": f"{provider}_GT1", "recipient": "RETAIL", "credits": 1}


def registrations(provider):
    facility = {"facility": f"{provider}_GT1"}
    return [
        ("register_participant", {"participant": provider, "name": provider}),
        ("register_facility", facility | {"participant": provider, "kind": "scheduled_generator"}),
        *(("assign_credits", facility | {"capacity_year": year, "credits": 100}) for year in (2022, 2023)),
    ]


async def test_neighbour_goes_ahead_of_a_long_batch_but_the_providers_recipient_does_not(market, stack):
    await market.at("2023-09-10T09:00")
    position = {
        "participant": "GEN",
        "trading_limit": 10**7,
        "outstanding_amount": 0,
        "through": "2023-09-08",
    }
    await enter(
        market,
        ("register_participant", {"participant": "RETAIL", "name": "Retail"}),
        *registrations("GEN"),
        *registrations(NEIGHBOUR),
        ("set_price", {"capacity_year": 2022, "monthly_price": 12_000}),
        ("publish_month_window", WINDOW),
        (
            "publish_day_windows",
            {"first_day": "2023-10-01", "last_day": "2023-10-01", "opens_days_before": 30},
        ),
        ("record_position", position),
    )
    monthly = await market.do("submit_allocation", by="GEN", period="2023-09", **terms("GEN"))
    gen, neighbour, retail = [await market.client(code) for code in ("GEN", NEIGHBOUR, "RETAIL")]

    await stack.stop("allocations")
    batch = [
        *[{"command": "preview_allocation_range", "fields": terms("GEN") | YEAR}] * 10,
        {"command": "submit_allocation", "fields": terms("GEN") | {"period": "2023-10-01"}},
        {"command": "withdraw_allocation", "fields": {"allocation": monthly.id}},
    ]
    await gen.post("/v1/batch", json={"commands": batch})
    accepted = await retail.post("/v1/commands/accept_allocation", json={"allocation": monthly.id})
    await neighbour.post("/v1/commands/submit_allocation", json=terms(NEIGHBOUR) | {"period": "2023-10-01"})
    await stack.start("allocations")
    await market.settle()

    in_order_of_decision = await market.show("allocations", period="2023-10-01", status="approved")
    assert [row["provider"] for row in in_order_of_decision] == [NEIGHBOUR, "GEN"]
    assert (await retail.get(accepted.headers["Location"])).json()["reason"] == "withdrawn"
    assert [row["answer"]["ok"] for row in await market.show("requests", by="GEN")] == [True] * 13
