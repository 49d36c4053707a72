"""The gateway's parts, as the API and the console both use them."""

import asyncio
from datetime import datetime
from functools import partial
from time import monotonic

from rcm_contracts.base import Role
from rcm_contracts.gateway import IssuedToken, Status, TokenRequest
from rcm_contracts.notifications import Delivery
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.standing import Market
from rcm_gateway.arrivals import Arrivals
from rcm_gateway.clocks.clock import Clock
from rcm_gateway.credentials import Credentials
from rcm_gateway.intake import Intake
from rcm_gateway.journalling import Journalling
from rcm_gateway.patience import at_leisure, promptly
from rcm_gateway.presence import Presence
from rcm_gateway.settling import Settling
from rcm_gateway.stamping import SEQUENCER_LANE, Stamping, market_time
from rcm_gateway.throttle import Throttle, Throttled
from rcm_gateway.tokens import Tokens
from rcm_gateway.views.reading import Views
from rcm_gateway.workload import Workload
from rcm_runtime.gauges import Gauge
from rcm_runtime.host import Host

# For each network address. Past this, each refusal is also delayed, which slows a client that ignores 429.
BAD_TOKENS_A_SECOND, BAD_TOKEN_BURST = 1, 250
BAD_TOKEN_DELAY_SECONDS = 1


class Gateway:
    def __init__(self, replica: Host) -> None:
        settings = replica.settings
        self.replica = replica
        self.arrivals = Arrivals()
        self.clock = Clock(replica, self.arrivals)
        stamping = Stamping(replica, self.clock, self.arrivals)
        self._journalling = Journalling(replica, self.clock, stamping, self.arrivals)
        self.credentials = Credentials(replica.pool, self.clock.time)
        self.tokens = Tokens(replica.pool, self.credentials, settings.operator_token, self.clock.time)
        self.settling = Settling(replica, self.clock, stamping)
        self.workload = Workload(settings.database_pool)
        self.pacer = self.workload.pacer
        self.intake = Intake(replica, self._journalling, self.settling, self.pacer)
        self.presence = Presence(replica)
        self.views = Views(replica.pool, self.standing, self.workload)
        self._throttle = Throttle(settings.requests_a_second, settings.request_burst)
        self._bad_tokens = Throttle(BAD_TOKENS_A_SECOND, BAD_TOKEN_BURST, "bad token")
        self.jobs = (
            self.credentials.serve,
            self.clock.keep,
            self._journalling.keep,
            self.intake.poll_outcomes,
            self.settling.watch,
            self.presence.keep,
        )
        replica.gauges += [
            Gauge(
                "rcm_overdue_obligations",
                "Timed duties that are overdue",
                partial(self.views.count, Obligation, "overdue"),
            ),
            Gauge(
                "rcm_failed_deliveries",
                "Emails and webhooks given up on",
                partial(self.views.count, Delivery, "failed"),
            ),
            Gauge("rcm_disputed_clocks", "Clocks that disagree with the time in use", self._count_disputed),
        ]

    @property
    def takes_commands(self) -> bool:
        """It can write to its database, which is all that storing a command needs."""
        seconds = self.replica.settings.unavailable_seconds
        return self.clock.wrote_within(seconds / 2) and not self._journalling.stuck_for(seconds)

    async def _count_disputed(self) -> int:
        return len(await self.clock.disputed())

    async def admit(self, hashed_token: bytes, *, address: str | None) -> Sender:
        """Who is asking, if their token holds and they are within their rate.

        A token is looked up whatever its address has sent before, so a stranger cannot lock out a good one.
        """
        try:
            sender = await self.tokens.holder(hashed_token)
        except Refused as refusal:
            await self._count_bad_token(address, refusal)
            raise
        self._throttle.admit(sender.account())
        return sender

    async def _count_bad_token(self, address: str | None, refusal: Refused) -> None:
        try:
            self._bad_tokens.admit(address)
        except Throttled as throttled:
            with at_leisure():
                await asyncio.sleep(BAD_TOKEN_DELAY_SECONDS)
            raise Throttled(throttled.seconds, f"{refusal} {throttled}") from None

    async def standing(self) -> tuple[datetime, Market]:
        """The market's time, and all of its standing data whoever may see it."""
        with promptly():
            state, market = await self.replica.lanes.peek(SEQUENCER_LANE)
            return market_time(state, await self.clock.time()), market

    async def issue_token(self, request: TokenRequest, *, by: Sender) -> IssuedToken:
        if request.participant and by.role is Role.OPERATOR:
            _, market = await self.standing()
            market.participant(request.participant)
        return await self.tokens.issue(request, by=by)

    async def status(self, wait: float = 0) -> Status:
        deadline = monotonic() + wait
        settled = await self.settling.wait(wait) if wait else None
        snapshot = settled or await self.settling.snapshot()
        stalled = await self.presence.still_stalled(deadline)
        replicas, missing = await self.presence.roll_call()
        return Status(
            clock=snapshot.now,
            sandbox=snapshot.sequencer.sandbox,
            settled=snapshot.settled and not stalled,
            in_flight=snapshot.in_flight,
            replicas=replicas,
            missing=missing,
            held=snapshot.held,
            blocked=snapshot.blocked | stalled,
            disputed_clocks=await self.clock.disputed(),
        )
