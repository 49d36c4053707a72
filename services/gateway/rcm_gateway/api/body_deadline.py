"""The deadline on a request's body, so that a client which stalls cannot keep what its request holds."""

import asyncio

from starlette.types import Message, Receive

from rcm_contracts.outcomes import Refused
from rcm_gateway.arrivals import monotonic

SLOWEST_BYTES_A_SECOND = 16 * 1024


class BodyDeadline:
    """Waiting uses up an allowance of time. Bytes earn it back, but never to more than it began with.

    So a large file may take long on a slow link, but a body that stops or only trickles is cut off.
    """

    def __init__(self, receive: Receive, seconds: float) -> None:
        self._receive = receive
        self._seconds = seconds
        self._seconds_left = seconds

    async def receive(self) -> Message:
        began = monotonic()
        try:
            async with asyncio.timeout(self._seconds_left):
                message = await self._receive()
        except TimeoutError:
            raise Refused(
                "request_timeout",
                f"body: came too slowly, so nothing was done. It may fall at most {self._seconds:g} seconds "
                f"behind a rate of {SLOWEST_BYTES_A_SECOND // 1024} KiB a second.",
            ) from None
        earned = len(message.get("body", b"")) / SLOWEST_BYTES_A_SECOND
        self._seconds_left = min(self._seconds, self._seconds_left - (monotonic() - began) + earned)
        return message
