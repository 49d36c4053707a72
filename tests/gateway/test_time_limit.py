"""The limit on a request's wait, with no database behind it."""

import httpx
from starlette.responses import Response

from rcm_gateway import patience
from rcm_gateway.api.time_limit import TimeLimit
from rcm_gateway.arrivals import Arrivals


async def test_route_that_ends_just_as_its_time_runs_out_is_still_answered():
    async def late(scope, receive, send):
        await patience.current.get().exhausted
        await Response(status_code=200)(scope, receive, send)

    app = TimeLimit(late, 0.01, Arrivals(), lambda _: Response(status_code=503), body_seconds=1)
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://gateway") as client:
        assert (await client.get("/")).status_code == 503
