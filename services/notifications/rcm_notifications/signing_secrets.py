"""The secrets that sign participants' webhooks, which are stored encrypted."""

from base64 import b64encode
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from hashlib import sha256
from secrets import token_bytes

from pydantic import SecretStr

from rcm_runtime.database import Connection, Pool
from rcm_runtime.keyring import KeyLocked, KeyLost, Keyring

SECRET_PREFIX = "whsec_"
# Every column that holds a secret, with its table.
_COLUMNS = (("webhook_secrets", "secret"), ("webhook_secrets", "retired"), ("secret_answers", "secret"))


def new_secret() -> SecretStr:
    return SecretStr(SECRET_PREFIX + b64encode(token_bytes(32)).decode())


async def in_use(db: Connection | Pool, participant: str) -> Sequence[SecretStr]:
    """A participant's secret, made on first use, and the one before it while they overlap."""
    keyring = Keyring(db)
    read = """SELECT secret, CASE WHEN retired_until > clock_timestamp() THEN retired END
              FROM webhook_secrets WHERE participant = $1"""
    while (row := await db.fetchrow(read, participant)) is None:
        await db.execute(
            "INSERT INTO webhook_secrets (participant, secret) VALUES ($1, $2) ON CONFLICT DO NOTHING",
            participant,
            await keyring.encrypt(new_secret()),
        )
    current, retired = row
    secrets = [await decrypt(keyring, current)]
    if retired:
        # Rotating is how a participant recovers from a lost key.
        with suppress(KeyLost):
            secrets.append(await decrypt(keyring, retired))
    return secrets


async def rotate(db: Connection, participant: str, overlap: timedelta) -> SecretStr:
    keyring, secret = Keyring(db), new_secret()
    if await keyring.locked_keys():
        raise KeyLocked
    await db.execute(
        """INSERT INTO webhook_secrets (participant, secret) VALUES ($1, $2)
           ON CONFLICT (participant) DO UPDATE
           SET secret = $2, retired = webhook_secrets.secret, retired_until = clock_timestamp() + $3""",
        participant,
        await keyring.encrypt(secret),
        overlap,
    )
    return secret


async def decrypt(keyring: Keyring, stored: str) -> SecretStr:
    """The first start after an upgrade can meet a secret that is still in clear."""
    return SecretStr(stored) if stored.startswith(SECRET_PREFIX) else await keyring.decrypt(stored)


async def encrypt_stored(pool: Pool) -> None:
    """Encrypt whatever format 1 stored in clear."""
    keyring = Keyring(pool)
    for table, column in _COLUMNS:
        in_clear = f"SELECT DISTINCT {column} FROM {table} WHERE starts_with({column}, $1)"
        for (secret,) in await pool.fetch(in_clear, SECRET_PREFIX):
            # By its digest, so that the server's statement log is not given the secret.
            update = f"UPDATE {table} SET {column} = $2 WHERE sha256(convert_to({column}, 'UTF8')) = $1"
            digest = sha256(secret.encode()).digest()
            await pool.execute(update, digest, await keyring.encrypt(SecretStr(secret)))
