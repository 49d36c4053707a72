"""Who a token stands for. Only hashes are kept; tokens are random, so a fast hash is enough."""

import hashlib
import hmac
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from datetime import datetime

from pydantic import SecretStr

from rcm_contracts.base import Role
from rcm_contracts.gateway import CONFIGURED_TOKEN, IssuedToken, TokenRequest
from rcm_contracts.outcomes import Refused, Sender
from rcm_gateway import token_rules
from rcm_gateway.credentials import Credentials
from rcm_runtime.database import CONNECT_SECONDS, Connection, Pool

# A gateway that knows nothing of read-only tokens looks up the bare hash, so it finds none of them.
_READ_ONLY_PREFIX = b"read-only:"

_HOLDERS = f"""
    SELECT sought, role, participant, read_only, administrator, id AS token_id
    FROM unnest($1::bytea[]) AS sought
    JOIN tokens ON hash IN (sought, '{_READ_ONLY_PREFIX.decode()}'::bytea || sought)
    WHERE NOT revoked AND (expires_at IS NULL OR expires_at > $2)
"""
_COUNTS = """
    SELECT count(*) FILTER (WHERE NOT revoked AND (expires_at IS NULL OR expires_at > $2)) AS live,
           count(*) FILTER (WHERE issued_at > $2 - interval '24 hours') AS issued_in_a_day
    FROM tokens WHERE participant = $1
"""
_ISSUE = """
    INSERT INTO tokens
        (id, hash, role, participant, label, expires_at, read_only, administrator, issued_by, issued_at)
    VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
"""
_REVOKE = """
    UPDATE tokens SET revoked = true, revoked_by = $3, revoked_at = $4
    WHERE (id = $1 OR $2 AND issued_by = $1) AND NOT revoked RETURNING id
"""


def digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _ended() -> Refused:
    return Refused("unauthenticated", "The token is unknown, expired or revoked.")


class Tokens:
    def __init__(
        self,
        pool: Pool,
        credentials: Credentials,
        operator_token: SecretStr | None,
        now: Callable[[], Awaitable[datetime]],
    ) -> None:
        self._pool = pool
        self._credentials = credentials
        self._operator = digest(operator_token.get_secret_value()) if operator_token else None
        self._now = now

    async def holder(self, hashed: bytes) -> Sender:
        if self._operator and hmac.compare_digest(hashed, self._operator):
            return Sender(role=Role.OPERATOR, token_id=CONFIGURED_TOKEN)
        row = await self._credentials.find(_HOLDERS, hashed)
        if row is None:
            raise _ended()
        return Sender(**{name: value for name, value in row.items() if name != "sought"})

    async def issue(self, request: TokenRequest, *, by: Sender) -> IssuedToken:
        token_rules.require_manager(by)
        now = await self._now()
        token_rules.require_future_expiry(request, now=now)
        id, token = f"K{secrets.token_hex(6)}", f"rcm_{secrets.token_urlsafe(32)}"
        async with self._in_turn() as db:
            if by.administrator:
                request = await _within_powers(db, request, administrator=by, now=now)
            await db.execute(
                _ISSUE,
                id,
                _READ_ONLY_PREFIX + digest(token) if request.read_only else digest(token),
                request.role.value,
                request.participant,
                request.label,
                request.expires_at,
                request.read_only,
                request.administrator,
                by.token_id,
                now,
            )
        return IssuedToken(id=id, token=token, expires_at=request.expires_at)

    async def revoke(self, id: str, *, by: Sender, keep_issued: bool = False) -> list[str]:
        """An administrator's token takes those that it issued with it, and these are returned."""
        token_rules.require_manager(by)
        now = await self._now()
        async with self._in_turn() as db:
            token = await db.fetchrow("SELECT participant, administrator FROM tokens WHERE id = $1", id)
            if token is None or (by.administrator and token["participant"] != by.participant):
                raise Refused("not_found", f"There is no token {id}.")
            with_issued = token["administrator"] and not keep_issued
            revoked = await db.fetch(_REVOKE, id, with_issued, by.token_id, now)
        return sorted(row["id"] for row in revoked if row["id"] != id)

    @asynccontextmanager
    async def _in_turn(self) -> AsyncIterator[Connection]:
        """One change at a time, so that no token slips past the cap or past its issuer's revocation."""
        async with self._pool.acquire(timeout=CONNECT_SECONDS) as db, db.transaction():
            await db.execute("SELECT pg_advisory_xact_lock(hashtext('tokens'))")
            yield db


async def _within_powers(
    db: Connection, request: TokenRequest, *, administrator: Sender, now: datetime
) -> TokenRequest:
    query = "SELECT expires_at FROM tokens WHERE id = $1 AND NOT revoked"
    own = await db.fetchrow(query, administrator.token_id)
    if own is None:
        raise _ended()
    request = token_rules.delegated(request, administrator=administrator, until=own["expires_at"])
    (counts,) = await db.fetch(_COUNTS, administrator.participant, now)
    token_rules.require_room(**counts)
    return request
