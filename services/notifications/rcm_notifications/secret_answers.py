"""The commands that answer with a secret. Each answer waits for the gateway's key, and is encrypted to it."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import timedelta
from functools import partial

from pydantic import SecretStr

from rcm_contracts.notifications import RevealWebhookSecret, RotateWebhookSecret
from rcm_contracts.outcomes import Outcome, Refused, refused
from rcm_contracts.secret_answers import ENCRYPTED_SECRET, GatewayKey, GatewayKeyWanted
from rcm_notifications import signing_secrets
from rcm_runtime.backoff import persist
from rcm_runtime.database import is_passing
from rcm_runtime.host import Host
from rcm_runtime.keyring import KeyLocked, KeyLost, Keyring, encrypt_to, open_keyring
from rcm_runtime.work import Work

_LOST = "The key to your secret has been lost. Send rotate_webhook_secret for a new one."


async def reveal_webhook_secret(work: Work, _: RevealWebhookSecret) -> None:
    with _refusing_without_key():
        current, *_retired = await signing_secrets.in_use(work.db, work.sender)
    await _answer_later(work, "This secret signs your webhooks.", current)


async def rotate_webhook_secret(work: Work, command: RotateWebhookSecret) -> None:
    hours = command.overlap_hours
    with _refusing_without_key():
        secret = await signing_secrets.rotate(work.db, work.sender, timedelta(hours=hours))
    old = f"signs beside it for {hours} h" if hours else "signs nothing more"
    await _answer_later(work, f"This secret now signs your webhooks. The old one {old}.", secret)


@contextmanager
def _refusing_without_key() -> Iterator[None]:
    try:
        yield
    except KeyLocked as error:
        raise Refused("secret_locked", f"The notifications service cannot read secrets. {error}") from None
    except KeyLost:
        raise Refused("secret_lost", _LOST) from None


async def _answer_later(work: Work, message: str, secret: SecretStr) -> None:
    encrypted = await Keyring(work.db).encrypt(secret)
    insert = "INSERT INTO secret_answers VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING"
    await work.db.execute(insert, work.request.number, work.lane, message, encrypted)
    work.send(GatewayKeyWanted())


async def send_answers(work: Work, gateway: GatewayKey) -> None:
    waiting = "SELECT request, message, secret FROM secret_answers WHERE lane = $1"
    for request, message, stored in await work.db.fetch(waiting, work.lane):
        # The answer stays until the service starts with the right password.
        with suppress(KeyLocked):
            work.effects.outcomes[request] = await _outcome(Keyring(work.db), gateway, message, stored)
            await work.db.execute("DELETE FROM secret_answers WHERE request = $1", request)


async def _outcome(keyring: Keyring, gateway: GatewayKey, message: str, stored: str) -> Outcome:
    try:
        secret = await signing_secrets.decrypt(keyring, stored)
    except KeyLost:
        return refused("secret_lost", _LOST)
    return Outcome(
        ok=True, message=message, result={ENCRYPTED_SECRET: encrypt_to(gateway.public_key, secret)}
    )


async def _resume(replica: Host) -> None:
    await signing_secrets.encrypt_stored(replica.pool)
    for (lane,) in await replica.pool.fetch("SELECT DISTINCT lane FROM secret_answers"):
        async with replica.transaction(lane) as work:
            work.send(GatewayKeyWanted())


@asynccontextmanager
async def serve(replica: Host) -> AsyncIterator[None]:
    await open_keyring(replica)
    await persist("resume secret answers", partial(_resume, replica), only=is_passing)
    yield
