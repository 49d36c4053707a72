"""Sessions. The browser holds a random secret, and the database its hash, so any replica can serve it."""

import hmac
import re
import secrets
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Self

from starlette.requests import Request
from starlette.responses import Response

from rcm_gateway.clocks.clock import Clock
from rcm_gateway.credentials import Credentials
from rcm_gateway.gateway import Gateway
from rcm_gateway.tokens import digest
from rcm_runtime.database import Pool

LIFETIME = timedelta(hours=12)
REMEMBERED_FORMS = 20

_SECRET = re.compile(r"[A-Za-z0-9_-]{43}")
_TOKEN_HASHES = "SELECT hash AS sought, token_hash FROM sessions WHERE hash = ANY($1) AND expires_at > $2"


@dataclass(frozen=True)
class Session:
    """A browser has one before it signs in, too, so that the sign-in form cannot be forged either."""

    pool: Pool
    credentials: Credentials
    clock: Clock
    secure: bool
    secret: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)

    @classmethod
    def of(cls, request: Request, gateway: Gateway) -> Self:
        # Believing a false X-Forwarded-Proto only makes the sender's own cookie stricter.
        forwarded = request.headers.get("x-forwarded-proto", "").partition(",")[0].strip()
        secure = "https" in (request.url.scheme, forwarded)
        fresh = cls(gateway.replica.pool, gateway.credentials, gateway.clock, secure)
        secret = request.cookies.get(fresh.cookie, "")
        return replace(fresh, secret=secret) if _SECRET.fullmatch(secret) else fresh

    @property
    def cookie(self) -> str:
        # The prefix stops a neighbouring subdomain from planting one.
        return "__Host-rcm_session" if self.secure else "rcm_session"

    @property
    def csrf(self) -> str:
        return hmac.digest(self.secret.encode(), b"csrf", "sha256").hex()

    def vouches_for(self, csrf: str) -> bool:
        return hmac.compare_digest(digest(csrf), digest(self.csrf))

    def give(self, response: Response) -> Response:
        response.set_cookie(self.cookie, self.secret, secure=self.secure, httponly=True, samesite="lax")
        return response

    async def token_hash(self) -> bytes | None:
        found = await self.credentials.find(_TOKEN_HASHES, digest(self.secret))
        return found["token_hash"] if found else None

    async def sign_in(self, token_hash: bytes) -> "Session":
        """A new session, so that a secret known beforehand is worth nothing."""
        session = await self.sign_out()
        expires_at = await self.clock.time() + LIFETIME
        query = "INSERT INTO sessions VALUES ($1, $2, $3)"
        await self.pool.execute(query, digest(session.secret), token_hash, expires_at)
        return session

    async def sign_out(self) -> "Session":
        query = "DELETE FROM sessions WHERE hash = $1 OR expires_at <= $2"
        await self.pool.execute(query, digest(self.secret), await self.clock.time())
        return Session(self.pool, self.credentials, self.clock, self.secure)

    async def first_use(self, form_key: str) -> bool:
        """Guards the forms that are not commands, which the journal's idempotency keys do not cover."""
        query = """UPDATE sessions SET form_keys = $2::text || form_keys[:$3]
                   WHERE hash = $1 AND $2 <> ALL(form_keys) RETURNING true"""
        key = digest(form_key).hex()
        return bool(await self.pool.fetchval(query, digest(self.secret), key, REMEMBERED_FORMS - 1))
