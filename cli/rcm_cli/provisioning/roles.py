"""A database role for each service. It works on its own schema's rows, and owns nothing."""

import base64
import hashlib
import hmac
import secrets
from collections.abc import Mapping

from pydantic import SecretStr

from rcm_cli.errors import Trouble
from rcm_contracts.topics import SERVICES
from rcm_runtime.database import Connection

PASSWORD_VARIABLE = "RCM_ROLE_PASSWORD_"
_ITERATIONS = 4_096


def passwords_in(environment: Mapping[str, str]) -> dict[str, SecretStr]:
    given = {name: text for name, text in environment.items() if name.startswith(PASSWORD_VARIABLE) and text}
    services = {PASSWORD_VARIABLE + service.upper(): service for service in SERVICES}
    for name, password in given.items():
        if name not in services:
            raise Trouble(f"{name}: there is no such service. There are: {', '.join(SERVICES)}.")
        # SCRAM normalises other characters first, and clients differ in how.
        if not (password.isascii() and password.isprintable()):
            raise Trouble(f"{name}: must be printable ASCII.")
    return {services[name]: SecretStr(password) for name, password in given.items()}


def _verifier(password: SecretStr) -> str:
    """What PostgreSQL stores (RFC 5803). Sending this keeps the password out of the server's own log."""
    salt = secrets.token_bytes(16)
    salted = hashlib.pbkdf2_hmac("sha256", password.get_secret_value().encode(), salt, _ITERATIONS)
    stored = hashlib.sha256(hmac.digest(salted, b"Client Key", "sha256")).digest()
    server = hmac.digest(salted, b"Server Key", "sha256")
    return "SCRAM-SHA-256${}:{}${}:{}".format(
        _ITERATIONS, *(base64.b64encode(each).decode() for each in (salt, stored, server))
    )


async def confine(db: Connection, role: str, schema: str, password: SecretStr | None) -> None:
    """Create the role if it is missing. With no password given, it signs in as it did before."""
    quoted, database = (await db.fetch("SELECT quote_ident($1), quote_ident(current_database())", role))[0]
    if not await db.fetchval("SELECT true FROM pg_roles WHERE rolname = $1", role):
        await db.execute(f"CREATE ROLE {quoted} LOGIN")
    if password:
        await db.execute(f"ALTER ROLE {quoted} PASSWORD '{_verifier(password)}'")
    await db.execute(
        f"""GRANT CONNECT ON DATABASE {database} TO {quoted};
            GRANT USAGE ON SCHEMA {schema} TO {quoted};
            GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA {schema} TO {quoted};
            GRANT USAGE ON ALL SEQUENCES IN SCHEMA {schema} TO {quoted};
            REVOKE INSERT, UPDATE, DELETE ON {schema}.migrations FROM {quoted}"""
    )
