"""A real mail server and a webhook receiver, on loopback in the test's own event loop."""

import asyncio
import email
import email.policy
import json
import shutil
import ssl
import subprocess
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import pytest
from aiosmtpd.smtp import SMTP, AuthResult

from rcm_contracts.notifications import Notice

LOGIN = {"smtp_username": "market", "smtp_password": "correct horse"}


def notice(**fields):
    usual = {
        "id": "N1",
        "issued_at": "2022-04-21T09:00",
        "recipient": "GENCO",
        "kind": "test_failed",
        "subject": "T7",
        "step": "Testing 5.2.2",
        "title": "GENCO_GT1 failed its test",
        "text": "It reached 90 MW at 41 °C.",
    }
    return Notice.model_validate(usual | fields)


def certificate(folder):
    """A self-signed certificate for 127.0.0.1: its file, and a server context that presents it."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    public, private = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    names = "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    command = [*request.split(), *names.split(), "-out", public, "-keyout", private]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(public, private)
    return public, context


@dataclass
class Mailbox:
    port: int = 0
    refusal: str | None = None
    sender_refusal: str | None = None
    data_refusal: str | None = None
    logins: int = 0
    # This address's mail is taken at once, but not confirmed until the event is set.
    slow_for: str | None = None
    may_answer: asyncio.Event = field(default_factory=asyncio.Event)
    envelopes: list = field(default_factory=list)

    @property
    def messages(self):
        return [email.message_from_bytes(e.content, policy=email.policy.default) for e in self.envelopes]

    def authenticate(self, server, session, envelope, mechanism, given):
        self.logins += 1
        right = [given.login.decode(), given.password.decode()] == list(LOGIN.values())
        return AuthResult(success=right, handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):  # noqa: N802
        envelope.mail_from = address
        return self.sender_refusal or "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        envelope.rcpt_tos.append(address)
        return self.refusal or "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if self.data_refusal:
            return self.data_refusal
        self.envelopes.append(envelope)
        if self.slow_for in envelope.rcpt_tos:
            await self.may_answer.wait()
        return "250 OK"


@asynccontextmanager
async def mail_server(starttls=None, tls=None):
    """Given a context for STARTTLS, it insists on that and on a login."""
    mailbox = Mailbox()

    def session():
        strict = starttls is not None
        return SMTP(
            mailbox,
            hostname="localhost",
            tls_context=starttls,
            require_starttls=strict,
            auth_required=strict,
            auth_require_tls=strict,
            authenticator=mailbox.authenticate,
        )

    async with await asyncio.get_running_loop().create_server(session, "127.0.0.1", 0, ssl=tls) as server:
        mailbox.port = server.sockets[0].getsockname()[1]
        yield mailbox


@dataclass
class Post:
    path: str
    headers: dict
    body: bytes

    @property
    def notice(self):
        return json.loads(self.body)["data"]


@dataclass
class Receiver:
    url: str = ""
    # None takes the request and never answers.
    status: int | None = 204
    retry_after: str | None = None
    posts: list = field(default_factory=list)
    writers: list = field(default_factory=list)

    async def serve(self, reader, writer):
        self.writers.append(writer)
        request, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
        headers = {name.lower(): value for name, value in (line.split(": ", 1) for line in lines)}
        body = await reader.readexactly(int(headers.get("content-length", 0)))
        self.posts.append(Post(request.split()[1], headers, body))
        if self.status:
            answer = [f"HTTP/1.1 {self.status} Answer", f"Location: {self.url}/moved"]
            answer += [f"Retry-After: {self.retry_after}"] if self.retry_after else []
            writer.write("\r\n".join([*answer, "", ""]).encode())
            writer.close()


@asynccontextmanager
async def webhook_receiver(status=204):
    receiver = Receiver(status=status)
    async with await asyncio.start_server(receiver.serve, "127.0.0.1", 0) as server:
        receiver.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/hook"
        try:
            yield receiver
        finally:
            for writer in receiver.writers:
                writer.close()
