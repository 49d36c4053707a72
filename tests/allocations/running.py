"""Setting up a running market, and sending it commands without waiting for it to settle."""

from rcm_cli import client
from rcm_contracts.gateway import Answer
from tests.support.register import enter

APRIL = {"facility": "GT1", "recipient": "RETAIL", "period": "2022-04"}


async def send(market, command, by="operator", **fields):
    response = await client.post(await market.client(by), f"/v1/commands/{command}", fields)
    return client.read(Answer, response)


async def outcomes(market, answers):
    """The answers to commands that were stored, once the market has settled."""
    await market.settle()
    return [await client.decided(market.operator, answer) for answer in answers]


async def register(market, now, capacity_year):
    """GENCO's facility GT1, with 100 credits, and RETAIL."""
    await market.at(now)
    await enter(
        market,
        *(("register_participant", {"participant": code, "name": code}) for code in ("GENCO", "RETAIL")),
        ("register_facility", {"facility": "GT1", "participant": "GENCO", "kind": "scheduled_generator"}),
        ("assign_credits", {"facility": "GT1", "capacity_year": capacity_year, "credits": 100}),
    )


async def open_april(market, trading_limit):
    """On Thursday 21 April 2022 each credit given costs $8,800 of margin."""
    await register(market, "2022-04-21T09:00", 2021)
    await market.do("set_price", capacity_year=2021, monthly_price=12_000)
    await market.do(
        "publish_month_window", month="2022-04", opens="2022-04-01T08:00", closes="2022-04-21T17:00"
    )
    await market.do("record_position", **position(trading_limit))


def position(trading_limit, outstanding_amount=0):
    return {
        "participant": "GENCO",
        "trading_limit": trading_limit,
        "outstanding_amount": outstanding_amount,
        "through": "2022-04-20",
    }
