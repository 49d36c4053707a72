"""The system's PgBouncer, in transaction mode and otherwise as it comes."""

import os
import pwd
import shutil
import signal
import tempfile
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import SecretStr

from rcm_cli.embedded.processes import LOOPBACK, Child, free_port, listening, until

CONFIGURATION = """
[databases]
* = host={host} port={server_port}

[pgbouncer]
listen_addr = {host}
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users.txt
pool_mode = transaction
default_pool_size = {size}
; Makes it as likely as can be that the next transaction gets another session.
server_round_robin = 1
"""


def through(port, settings, login=None):
    """The same database by way of another port, and perhaps as another user."""
    url = urlsplit(settings.database_url.get_secret_value())
    user, password = login or (url.username, url.password)
    url = url._replace(netloc=f"{user}:{password}@{LOOPBACK}:{port}")
    return settings.model_copy(update={"database_url": SecretStr(url.geturl())})


def _start(folder, files, log):
    program = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")
    assert program, "Install pgbouncer."
    for name, text in files.items():
        (folder / name).write_text(text)
    options = {}
    if os.geteuid() == 0:  # which it refuses
        nobody = pwd.getpwnam("nobody")
        options = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        for path in (folder, *folder.iterdir()):
            os.chown(path, nobody.pw_uid, nobody.pw_gid)
    command = [program, "pgbouncer.ini"]
    return Child("PgBouncer", command, log, stop_signal=signal.SIGKILL, cwd=folder, **options)


@asynccontextmanager
async def pgbouncer(ground, *, pool_size=20, logins=()):
    """Gives its port."""
    admin, port = urlsplit(ground.postgres.url()), free_port()
    users = [(admin.username, admin.password), *logins]
    files = {
        "pgbouncer.ini": CONFIGURATION.format(
            host=LOOPBACK, port=port, server_port=admin.port, size=pool_size
        ),
        "users.txt": "".join(f'"{user}" "{password}"\n' for user, password in users),
    }
    with tempfile.TemporaryDirectory(prefix="rcm-pgbouncer-") as folder:
        child = _start(Path(folder), files, ground.logs / "pgbouncer.log")
        try:
            await until(partial(listening, port), "PgBouncer", [child])
            yield port
        finally:
            await child.stop()
