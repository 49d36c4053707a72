"""Setting up a market's register."""

from rcm_cli import client
from rcm_contracts.gateway import Answers


async def enter(market, *commands):
    """Pairs of a name and its fields. In one batch they share their trips to every lane."""
    items = [{"command": name, "fields": fields} for name, fields in commands]
    response = await client.post(market.operator, "/v1/batch", {"commands": items})
    await market.settle()
    for answer in client.read(Answers, response).answers:
        decided = await client.decided(market.operator, answer)
        assert decided.ok, decided.message
