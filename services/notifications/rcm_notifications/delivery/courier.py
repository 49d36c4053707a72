"""Takes due deliveries under a lease, tries them, and records what happened. Any replica may take any."""

import asyncio
import contextlib
import logging
import random
from functools import partial
from time import monotonic

from rcm_contracts.notifications import Channel
from rcm_notifications import signing_secrets, store
from rcm_notifications.attempts import Attempt, Misconfigured, Postponed, ServerUnusable, Undelivered
from rcm_notifications.delivery import mail, webhooks
from rcm_notifications.settings import DeliverySettings
from rcm_runtime.backoff import persist
from rcm_runtime.failures import is_passing
from rcm_runtime.host import Host
from rcm_runtime.keyring import KeyLocked, KeyLost

log = logging.getLogger(__name__)

# A lease lasts this many timeouts, which leaves time to record the result.
_LEASE = 2
_POSTPONED_SECONDS = 60
# Short, so that mail flows soon after the operator has mended the settings.
_LONGEST_MISCONFIGURED_WAIT, _LONGEST_REST = 300, 60


class Courier:
    """One channel's deliveries. A recipient has one attempt at a time, so a dead one holds up only itself."""

    def __init__(self, replica: Host, channel: Channel) -> None:
        self.replica = replica
        self.channel = channel
        self.settings = DeliverySettings()
        self.limit = (
            self.settings.smtp_connections if channel == "email" else self.settings.webhook_connections
        )
        self.busy: set[str] = set()
        self.freed = asyncio.Event()
        self.rests = 0
        self.resting_until = 0.0

    async def run(self) -> None:
        """No database error may escape, since it would cancel sends that then have to be repeated."""
        async with asyncio.TaskGroup() as attempts:
            while True:
                self.freed.clear()
                for attempt in await persist(f"lease {self.channel} deliveries", self._lease):
                    self.busy.add(attempt.notice.recipient)
                    attempts.create_task(self._deliver(attempt))
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(self.settings.delivery_poll):
                        await self.freed.wait()

    async def _lease(self) -> list[Attempt]:
        if monotonic() < self.resting_until:
            return []
        room, seconds = self.limit - len(self.busy), _LEASE * self.settings.delivery_timeout
        return await store.lease(self.replica.pool, self.channel, self.busy, room, seconds)

    async def _deliver(self, attempt: Attempt) -> None:
        failure = await self._try(attempt)
        self._rest_after(failure)
        wait = self._wait(attempt, failure)
        if failure and wait:
            # Spread out, so that a server that comes back is not met by everything at once.
            wait = max(wait * random.uniform(1, 1.2), failure.retry_after)
        # Its recipient stays busy meanwhile, so this replica will not send it again if the lease runs out.
        await persist(f"record delivery {attempt.delivery}", partial(self._record, attempt, failure, wait))
        if failure:
            log.warning("not delivered", extra={"delivery": attempt.delivery, "cause": str(failure)})
        self.busy.remove(attempt.notice.recipient)
        self.freed.set()

    async def _record(self, attempt: Attempt, failure: Undelivered | None, wait: float | None) -> None:
        async with self.replica.transaction(attempt.lane) as work:
            work.show(*await store.record(work, attempt, failure, wait))
            if failure and failure.retry_after:
                await store.pause(work, attempt, failure.retry_after)

    def _rest_after(self, failure: Undelivered | None) -> None:
        """A wrong password that was tried for every waiting email would get the account locked."""
        if not isinstance(failure, ServerUnusable):
            self.rests = 0
        elif monotonic() >= self.resting_until:
            self.rests += 1
            self.resting_until = monotonic() + min(self.settings.backoff(self.rests), _LONGEST_REST)

    def _wait(self, attempt: Attempt, failure: Undelivered | None) -> float | None:
        if isinstance(failure, Postponed):
            return min(_POSTPONED_SECONDS, self.settings.delivery_longest_wait)
        if isinstance(failure, Misconfigured):
            return min(self.settings.backoff(attempt.number), _LONGEST_MISCONFIGURED_WAIT)
        if failure is None or failure.final:
            return None
        return self.settings.wait_after(attempt.number - attempt.excused)

    async def _try(self, attempt: Attempt) -> Undelivered | None:
        try:
            async with asyncio.timeout(self.settings.delivery_timeout):
                if self.channel == "email":
                    await mail.send(self.settings, attempt.address, attempt.notice)
                else:
                    keys = await signing_secrets.in_use(self.replica.pool, attempt.notice.recipient)
                    await webhooks.send(self.settings, attempt.address, attempt.notice, keys)
        except Undelivered as failure:
            return failure
        except KeyLocked as error:
            return Postponed(f"It cannot be signed. {error}")
        except KeyLost:
            return Postponed(
                "It cannot be signed until its recipient sends rotate_webhook_secret: a key was lost."
            )
        except TimeoutError:
            return Undelivered(f"There was no answer within {self.settings.delivery_timeout:g} seconds.")
        except Exception as error:
            if is_passing(error):
                return Postponed("It cannot be signed while the database is unavailable.")
            # One notice or address that a library cannot handle must not stop the others.
            log.exception("a delivery failed unexpectedly", extra={"delivery": attempt.delivery})
            return Undelivered(f"It could not be sent: {type(error).__name__}.")
        return None


async def deliver_email(replica: Host) -> None:
    await Courier(replica, "email").run()


async def deliver_webhooks(replica: Host) -> None:
    await Courier(replica, "webhook").run()
