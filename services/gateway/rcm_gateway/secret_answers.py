"""Answers with a webhook secret. They arrive and are stored encrypted, and are decrypted for their sender."""

import re
from functools import partial

from pydantic import SecretStr

from rcm_contracts.delivery import DeadLetter, Progress, Report
from rcm_contracts.outcomes import Outcome, refused
from rcm_contracts.secret_answers import ENCRYPTED_SECRET, GatewayKey, GatewayKeyWanted
from rcm_contracts.topics import NOTIFICATIONS, REPORT_LANES
from rcm_gateway import handlers
from rcm_gateway.readers import every_lane
from rcm_runtime.backoff import persist
from rcm_runtime.database import Connection, Pool, is_passing
from rcm_runtime.host import Host
from rcm_runtime.keyring import KeyLocked, KeyLost, Keyring, encrypt_to, open_keyring
from rcm_runtime.work import Work

# As format 1 wrote a secret in an outcome, and wherever else one may be quoted.
_RESULT_IN_CLEAR = re.compile(rb'"secret":"(whsec_[A-Za-z0-9+/=]+)"')
_SECRET = re.compile(r"whsec_[A-Za-z0-9+/=]+")

_OUTCOMES_IN_CLEAR = """SELECT number, outcome FROM outcomes WHERE strpos(outcome, '"secret":"whsec_') > 0"""
_DEAD_LETTERS_IN_CLEAR = """
    SELECT id, body, summary FROM dead_letters WHERE lane = $1 AND position('"secret":"whsec_' IN body) > 0
"""


async def give_key(work: Work, _: GatewayKeyWanted) -> None:
    key = GatewayKey(public_key=await Keyring(work.db).public_key())
    lanes = list(every_lane(NOTIFICATIONS))
    for lane in lanes:
        work.send_to(lane, key)
    # So that the market is not called settled before the answer has come back.
    work.show(Progress(lane=work.address, sent={lane: work.state.sent.get(lane, 0) + 1 for lane in lanes}))


async def decrypted(pool: Pool, outcome: Outcome) -> Outcome:
    """An outcome as its sender sees it. A failure is not stored, so asking again can succeed."""
    encrypted = (outcome.result or {}).get(ENCRYPTED_SECRET)
    if not isinstance(encrypted, str):
        return outcome
    failure = "It was carried out, but the gateway cannot read the secret."
    try:
        secret = await Keyring(pool).decrypt(encrypted)
    except KeyLocked as error:
        return refused("unavailable", f"{failure} {error} Then ask for this answer again.")
    except KeyLost as error:
        return refused("secret_lost", f"{failure} {error} Send a new reveal_webhook_secret.")
    return outcome.model_copy(update={"result": {"secret": secret.get_secret_value()}})


async def take_report(work: Work, report: Report) -> None:
    """The broker may still hold a report of format 1, with a secret in clear."""
    if any("secret" in (outcome.result or {}) for outcome in report.outcomes.values()):
        report = Report.model_validate_json(await _encrypted(work.db, report.encode()))
    await handlers.take_report(work, report)


async def _encrypted(db: Connection, document: bytes) -> bytes:
    """It works on the bytes, because a dead letter may be nothing that a model can read."""
    public_key = await Keyring(db).public_key()

    def encrypt(found: re.Match[bytes]) -> bytes:
        return f'"{ENCRYPTED_SECRET}":"{encrypt_to(public_key, SecretStr(found[1].decode()))}"'.encode()

    return _RESULT_IN_CLEAR.sub(encrypt, document)


async def _encrypt_stored(replica: Host) -> None:
    async with replica.transaction(REPORT_LANES[NOTIFICATIONS.subject]) as work:
        db = work.db
        for number, outcome in await db.fetch(_OUTCOMES_IN_CLEAR):
            encrypted = await _encrypted(db, outcome.encode())
            await db.execute("UPDATE outcomes SET outcome = $2 WHERE number = $1", number, encrypted.decode())
        for id, body, summary in await db.fetch(_DEAD_LETTERS_IN_CLEAR, work.lane):
            shown = _SECRET.sub("***", summary)
            update = "UPDATE dead_letters SET body = $2, summary = $3 WHERE id = $1"
            await db.execute(update, id, await _encrypted(db, body), shown)
            work.show(DeadLetter.model_validate_json(shown))


async def prepare(replica: Host) -> None:
    await open_keyring(replica)
    await persist("encrypt stored secrets", partial(_encrypt_stored, replica), only=is_passing)
