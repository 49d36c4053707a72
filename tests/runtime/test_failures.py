"""Which failures are expected to pass, and that none goes unlogged."""

import errno
import logging
import socket

import asyncpg
import pytest
from aiokafka.errors import KafkaConnectionError

from rcm_contracts.topics import RECEIPTS
from rcm_runtime import backoff
from rcm_runtime.database import Connector, is_passing
from rcm_runtime.logs import JsonFormatter
from rcm_runtime.settings import Settings
from tests.support.records import put
from tests.support.waiting import eventually


@pytest.mark.parametrize(
    ("error", "passes"),
    [
        (ConnectionResetError(), True),
        (TimeoutError(), True),
        (socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution"), True),
        (OSError(errno.EHOSTUNREACH, "No route to host"), True),
        (OSError(errno.ENOSPC, "No space left on device"), False),
        (OSError(errno.EROFS, "Read-only file system"), False),
        (FileNotFoundError(errno.ENOENT, "No such file"), False),
        (PermissionError(errno.EACCES, "Permission denied"), False),
        (OSError("A library's own complaint"), False),
    ],
    ids=repr,
)
def test_only_the_networks_errors_are_transient(error, passes):
    assert is_passing(error) == passes


async def test_database_whose_socket_file_has_gone_may_come_back(tmp_path):
    settings = Settings(database_url=f"postgresql://rcm@/rcm?host={tmp_path}", kafka="unused")
    with pytest.raises(OSError, match="No such file") as failure:
        await Connector(settings, "testing").connect()
    assert is_passing(failure.value)


async def logged_while_retrying(failures, caplog, monkeypatch):
    monkeypatch.setattr(backoff, "FIRST_PAUSE", 0)

    async def attempt():
        if failures:
            raise failures.pop(0)

    with caplog.at_level(logging.INFO):
        await backoff.persist("test", attempt)
    return [(line.levelname, "Traceback" in JsonFormatter().format(line)) for line in caplog.records]


async def test_each_programming_error_is_logged_once_with_its_traceback(caplog, monkeypatch):
    failures = [KeyError("a"), KeyError("b"), asyncpg.UndefinedColumnError(), OSError(errno.ENOSPC, "Full")]
    in_full, briefly = ("ERROR", True), ("WARNING", False)
    assert await logged_while_retrying(failures, caplog, monkeypatch) == [in_full, briefly, in_full, in_full]


async def test_outage_is_only_a_warning(caplog, monkeypatch):
    failures = [ConnectionRefusedError(), KafkaConnectionError(), asyncpg.CannotConnectNowError()]
    assert await logged_while_retrying(failures, caplog, monkeypatch) == [("WARNING", False)] * 3


async def test_unreadable_receipt_is_logged(rig, caplog):
    await put(rig.producer, RECEIPTS.name(rig.settings.topic_prefix), 0, (b'{"service": "refunds"}', []))

    (line,) = await eventually(lambda: [each for each in caplog.records if each.msg == "unreadable receipt"])
    assert "replica" in line.cause
    assert line.levelname == "WARNING"
