import pytest

from tests.support.register import enter

PARTICIPANTS = ("GEN", "RETAIL", "STRANGER")


@pytest.fixture
async def market(market):
    """GEN can allocate 100 credits of GT1 to RETAIL for April 2022. STRANGER has no part in it."""
    await market.at("2022-04-21T09:00")
    await enter(
        market,
        *(("register_participant", {"participant": code, "name": code.title()}) for code in PARTICIPANTS),
        ("register_facility", {"facility": "GT1", "participant": "GEN", "kind": "scheduled_generator"}),
        ("assign_credits", {"facility": "GT1", "capacity_year": 2021, "credits": 100}),
        ("set_price", {"capacity_year": 2021, "monthly_price": 12000}),
        (
            "publish_month_window",
            {"month": "2022-04", "opens": "2022-04-01T08:00", "closes": "2022-05-20T17:00"},
        ),
    )
    await market.do(
        "record_position", participant="GEN", trading_limit=10**7, outstanding_amount=0, through="2022-04-20"
    )
    return market


@pytest.fixture
def offer():
    return {"facility": "GT1", "recipient": "RETAIL", "period": "2022-04", "credits": 1}
