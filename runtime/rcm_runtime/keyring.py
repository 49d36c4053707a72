"""A service's keys, for what must not be stored or sent in clear.

Text is encrypted to a public key (HPKE, RFC 9180), so a sender needs no secret in common with its receiver.
The private keys are in the service's `keyring` table, encrypted with a password that is not in the database.
A new password encrypts only those again, so whatever is stored or in flight stays readable.
"""

import logging
from base64 import urlsafe_b64decode, urlsafe_b64encode
from functools import partial

from cryptography.fernet import Fernet, InvalidToken
from cryptography.hazmat.primitives import hashes, hpke
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from pydantic import SecretStr
from pydantic_settings import BaseSettings

from rcm_contracts.outcomes import Refused
from rcm_runtime.backoff import persist
from rcm_runtime.database import Connection, Pool, is_passing
from rcm_runtime.gauges import Gauge
from rcm_runtime.host import Host
from rcm_runtime.settings import Settings

log = logging.getLogger(__name__)

SHORTEST_PASSWORD = 32

_SUITE = hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.AES_256_GCM)
# Marks a private key that was stored while no password was set.
_UNPROTECTED = "unprotected:"
_CURRENT = "SELECT public_key, private_key FROM keyring WHERE NOT lost ORDER BY number DESC LIMIT 1"


class KeyringSettings(BaseSettings):
    model_config = Settings.model_config

    keyring_password: SecretStr | None = None
    # Opens keys and never protects them, so that replicas can change password one at a time.
    keyring_password_spare: SecretStr | None = None


class KeyUnavailable(Exception):
    """A private key cannot be had. Nothing has been changed."""


class KeyLocked(KeyUnavailable):
    def __init__(self) -> None:
        super().__init__("RCM_KEYRING_PASSWORD is missing or wrong, and the operator must put it right.")


class KeyLost(KeyUnavailable):
    def __init__(self) -> None:
        super().__init__("The key that it was encrypted with has been lost.")


def encrypt_to(public_key: str, secret: SecretStr) -> str:
    """The result begins with the public key, which tells its reader which private key to use."""
    recipient = X25519PublicKey.from_public_bytes(urlsafe_b64decode(public_key))
    return f"{public_key}:{_text(_SUITE.encrypt(secret.get_secret_value().encode(), recipient))}"


def _text(raw: bytes) -> str:
    return urlsafe_b64encode(raw).decode()


def _cipher(setting: str, password: SecretStr | None) -> Fernet | None:
    if password is None:
        return None
    # A file or a Kubernetes secret often ends in a line break.
    text = password.get_secret_value().strip()
    if len(text) < SHORTEST_PASSWORD:
        raise Refused("invalid", f"{setting}: must be {SHORTEST_PASSWORD} or more random characters")
    key = HKDF(hashes.SHA256(), length=32, salt=None, info=b"wem-rcm keyring").derive(text.encode())
    return Fernet(_text(key))


class Keyring:
    """It reads the table at each use, so it knows the keys that other replicas have added."""

    def __init__(self, db: Connection | Pool) -> None:
        settings = KeyringSettings()
        self._db = db
        self._cipher = _cipher("RCM_KEYRING_PASSWORD", settings.keyring_password)
        self._spare = _cipher("RCM_KEYRING_PASSWORD_SPARE", settings.keyring_password_spare)

    @property
    def has_password(self) -> bool:
        return self._cipher is not None

    async def public_key(self) -> str:
        """Encrypting needs no password, so a wrong one makes nothing that the right one cannot read."""
        current = await self._db.fetchrow(_CURRENT)
        return current["public_key"] if current else await self._add_key()

    async def encrypt(self, secret: SecretStr) -> str:
        return encrypt_to(await self.public_key(), secret)

    async def decrypt(self, encrypted: str) -> SecretStr:
        public_key, _, ciphertext = encrypted.partition(":")
        row = await self._db.fetchrow(
            "SELECT private_key, lost FROM keyring WHERE public_key = $1", public_key
        )
        if row is None:
            raise KeyLost
        key = self._unlock(row["private_key"])
        if key is None:
            raise KeyLost if row["lost"] else KeyLocked
        return SecretStr(_SUITE.decrypt(urlsafe_b64decode(ciphertext), key).decode())

    async def locked_keys(self) -> int:
        rows = await self._db.fetch("SELECT private_key FROM keyring WHERE NOT lost")
        return sum(self._unlock(stored) is None for (stored,) in rows)

    async def adopt_password(self) -> None:
        """Put every key that opens under today's password. The caller holds a transaction."""
        if self._cipher is None:
            return
        await self._db.execute("LOCK TABLE keyring IN EXCLUSIVE MODE")
        changed = False
        for number, stored in await self._db.fetch("SELECT number, private_key FROM keyring"):
            if _unlock_with(self._cipher, stored) is None and (key := self._unlock(stored)):
                update = "UPDATE keyring SET private_key = $2, lost = false WHERE number = $1"
                await self._db.execute(update, number, self._lock(key))
                changed = True
        if changed:
            # Backups hold the older keys as they were, so nothing new may be encrypted to those.
            await self._add_key()

    async def _add_key(self) -> str:
        key = X25519PrivateKey.generate()
        public_key = _text(key.public_key().public_bytes_raw())
        insert = "INSERT INTO keyring (public_key, private_key) VALUES ($1, $2)"
        await self._db.execute(insert, public_key, self._lock(key))
        return public_key

    def _lock(self, key: X25519PrivateKey) -> str:
        raw = key.private_bytes_raw()
        return self._cipher.encrypt(raw).decode() if self._cipher else _UNPROTECTED + _text(raw)

    def _unlock(self, stored: str) -> X25519PrivateKey | None:
        if stored.startswith(_UNPROTECTED):
            return X25519PrivateKey.from_private_bytes(urlsafe_b64decode(stored.removeprefix(_UNPROTECTED)))
        return _unlock_with(self._cipher, stored) or _unlock_with(self._spare, stored)


def _unlock_with(cipher: Fernet | None, stored: str) -> X25519PrivateKey | None:
    try:
        return X25519PrivateKey.from_private_bytes(cipher.decrypt(stored)) if cipher else None
    except InvalidToken:
        return None


async def open_keyring(replica: Host) -> None:
    """At start. A wrong password stops nothing else that the service does, so it is logged and alerted."""
    keyring, service = Keyring(replica.pool), {"service": replica.service_name}
    meaning = "Keys that this replica's RCM_KEYRING_PASSWORD does not open"
    replica.gauges.append(Gauge("rcm_locked_keys", meaning, keyring.locked_keys))
    opening = partial(_count_locked_after_adopting, replica.pool)
    locked = await persist("open the keyring", opening, only=is_passing)
    if locked:
        log.error("RCM_KEYRING_PASSWORD is missing or wrong: webhook secrets cannot be read", extra=service)
    elif not keyring.has_password:
        log.warning(
            "RCM_KEYRING_PASSWORD is not set: a database dump gives away webhook secrets", extra=service
        )


async def _count_locked_after_adopting(pool: Pool) -> int:
    async with pool.acquire() as db, db.transaction():
        keyring = Keyring(db)
        await keyring.adopt_password()
        return await keyring.locked_keys()
