"""Who a token stands for. Only hashes are kept; tokens are random, so a fast hash is enough."""

import hashlib
import hmac
import secrets
from collections.abc import Awaitable, Callable
from datetime import datetime

from pydantic import SecretStr

from rcm_contracts.base import Role
from rcm_contracts.gateway import IssuedToken, TokenRequest
from rcm_contracts.outcomes import Refused, Sender
from rcm_runtime.database import Pool


def digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


class Tokens:
    def __init__(self, pool: Pool, operator_token: SecretStr | None) -> None:
        self._pool = pool
        self._operator = digest(operator_token.get_secret_value()) if operator_token else None

    async def holder(self, hashed: bytes, now: Callable[[], Awaitable[datetime]]) -> Sender:
        if self._operator and hmac.compare_digest(hashed, self._operator):
            return Sender(role=Role.OPERATOR)
        row = await self._pool.fetchrow(
            """SELECT role, participant FROM tokens
               WHERE hash = $1 AND NOT revoked AND (expires_at IS NULL OR expires_at > $2)""",
            hashed,
            await now(),
        )
        if row is None:
            raise Refused("unauthenticated", "The token is unknown, expired or revoked.")
        return Sender(**row)

    async def issue(self, request: TokenRequest) -> IssuedToken:
        issued = IssuedToken(id=f"K{secrets.token_hex(6)}", token=f"rcm_{secrets.token_urlsafe(32)}")
        await self._pool.execute(
            "INSERT INTO tokens VALUES ($1, $2, $3, $4, $5, $6)",
            issued.id,
            digest(issued.token),
            request.role.value,
            request.participant,
            request.label,
            request.expires_at,
        )
        return issued

    async def revoke(self, id: str) -> None:
        if not await self._pool.fetchval("UPDATE tokens SET revoked = true WHERE id = $1 RETURNING true", id):
            raise Refused("not_found", f"There is no token {id}.")
