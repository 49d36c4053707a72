"""Telling a failure that time will mend from one that needs a person."""

import errno
import socket
import ssl

import asyncpg

# SQLSTATE classes that say something about the moment, and nothing about the message: connection, transaction
# state and rollback, authorisation, database missing, resources, locks, operator intervention, system error,
# and a right that has not been granted.
_PASSING = ("08", "25", "28", "3D", "40", "53", "55", "57", "58", "42501")

_NETWORK_ERRORS = (ConnectionError, TimeoutError, socket.gaierror, ssl.SSLError)
# The network's errors for which Python has no class.
_NETWORK_CODES = (
    errno.EHOSTDOWN,
    errno.EHOSTUNREACH,
    errno.ENETDOWN,
    errno.ENETRESET,
    errno.ENETUNREACH,
    errno.ENOTCONN,
)


def is_passing(error: BaseException) -> bool:
    """Whether the same work could succeed later. Of the system's errors, only the network's count."""
    if isinstance(error, asyncpg.InvalidCachedStatementError):  # a migration has run beside us
        return True
    if isinstance(error, asyncpg.PostgresError):
        return str(getattr(error, "sqlstate", "")).startswith(_PASSING)
    if isinstance(error, OSError):
        return isinstance(error, _NETWORK_ERRORS) or error.errno in _NETWORK_CODES
    lost = isinstance(error, asyncpg.InterfaceError | asyncpg.InternalClientError)
    return lost and not isinstance(error, ValueError)
