"""Apache Kafka with SASL over TLS and an authorizer, and a PostgreSQL that takes only TLS."""

import os
import pwd
import shutil
from contextlib import asynccontextmanager
from pathlib import Path

from rcm_cli.embedded.postgres import Postgres
from tests.support.kafka import Cluster

INSTALLED = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))


def secured_kafka(folder, certificate, passwords):
    keystore = folder / "keystore.pem"
    keystore.write_text(certificate.with_name("key.pem").read_text() + certificate.read_text())
    login = f'required username="rcm_admin" password="{passwords["rcm_admin"]}";'
    properties = {
        "listener.security.protocol.map": "CLIENT:SASL_SSL,CONTROLLER:PLAINTEXT",
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "sasl.mechanism.inter.broker.protocol": "SCRAM-SHA-512",
        "listener.name.client.scram-sha-512.sasl.jaas.config": (
            f"org.apache.kafka.common.security.scram.ScramLoginModule {login}"
        ),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": keystore,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        # The controller's own listener has no login.
        "super.users": "User:rcm_admin;User:ANONYMOUS",
    }
    users = [f"--add-scram=SCRAM-SHA-512=[name={name},password={word}]" for name, word in passwords.items()]
    return Cluster(folder, 1, properties, users)


@asynccontextmanager
async def secured_postgres(folder, certificate, admin_password):
    """Its administrator is no superuser, as in a managed database. It logs all DDL, ALTER ROLE included."""
    assert INSTALLED, "the embedded PostgreSQL has no TLS: install Debian's postgresql package"
    user = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
    server, data = Postgres(folder, folder, INSTALLED[-1].parent, user), folder / "postgres"
    try:
        await server.start(durable=False)
        await server.execute(f"CREATE ROLE rcm_admin LOGIN CREATEROLE PASSWORD '{admin_password}'")
        await server.execute("CREATE DATABASE rcm OWNER rcm_admin")
        await server.stop()
        for source, name in ((certificate, "server.crt"), (certificate.with_name("key.pem"), "server.key")):
            shutil.copy(source, data / name)
            if user:
                os.chown(data / name, user.pw_uid, user.pw_gid)
        (data / "postgresql.auto.conf").write_text("ssl = on\nlog_statement = ddl\n")
        (data / "pg_hba.conf").write_text(
            "host postgres rcm 127.0.0.1/32 scram-sha-256\nhostssl rcm all 127.0.0.1/32 scram-sha-256\n"
        )
        await server.start(durable=False)
        yield server
    finally:
        await server.stop()
