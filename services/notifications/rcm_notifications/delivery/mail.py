"""A notice as an email, and sending it."""

import asyncio
from contextlib import suppress
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate

import aiosmtplib

from rcm_contracts.calendar import in_words
from rcm_contracts.export import to_csv
from rcm_contracts.notifications import Notice
from rcm_notifications.attempts import ServerUnusable, Undelivered
from rcm_notifications.delivery import smtp_replies
from rcm_notifications.settings import DeliverySettings

# Less than the whole attempt, so that a wrong port's silence is told apart from a slow message.
_SHARE_TO_CONNECT = 0.8


async def send(settings: DeliverySettings, address: str, notice: Notice) -> None:
    if settings.smtp_host is None:
        raise Undelivered("No mail server is set: RCM_SMTP_HOST is empty.", final=True)
    message = compose(notice, settings.smtp_sender, address)
    server = aiosmtplib.SMTP(
        hostname=settings.smtp_host,
        port=settings.smtp_port,
        use_tls=settings.smtp_security == "tls",
        # True insists: a server that offers no TLS gets neither the login nor the notice.
        start_tls=settings.smtp_security == "starttls",
        tls_context=settings.tls,
        username=settings.smtp_username,
        password=settings.smtp_password.get_secret_value() if settings.smtp_password else None,
        timeout=None,  # the courier limits the whole attempt
    )
    try:
        await _connect(server, settings.delivery_timeout * _SHARE_TO_CONNECT)
        await server.send_message(message)
        with suppress(aiosmtplib.SMTPException):
            await server.quit(timeout=1)
    except aiosmtplib.SMTPSenderRefused as reply:
        raise smtp_replies.at_sender(reply.code, reply.message) from reply
    except aiosmtplib.SMTPRecipientsRefused as error:
        raise smtp_replies.at_recipient(error.recipients[0].code, error.recipients[0].message) from error
    except aiosmtplib.SMTPDataError as reply:
        raise smtp_replies.at_data(reply.code, reply.message) from reply
    except aiosmtplib.SMTPHeloError as reply:
        raise ServerUnusable(f"The mail server answered {reply.code} {reply.message}") from reply
    except (aiosmtplib.SMTPException, OSError) as error:
        raise Undelivered(f"The mail server could not be used: {error}") from error
    finally:
        # Not "async with": when an attempt times out, that would wait again for an answer to QUIT.
        server.close()


async def _connect(server: aiosmtplib.SMTP, seconds: float) -> None:
    """This includes TLS and the login."""
    try:
        async with asyncio.timeout(seconds):
            await server.connect()
    except TimeoutError:
        raise ServerUnusable(f"The mail server was not ready within {seconds:g} seconds.") from None
    except aiosmtplib.SMTPResponseException as reply:
        raise ServerUnusable(f"The mail server answered {reply.code} {reply.message}") from reply
    except (aiosmtplib.SMTPException, OSError) as error:
        raise ServerUnusable(f"The mail server could not be used: {error}") from error


def compose(notice: Notice, sender: str, address: str) -> EmailMessage:
    # Seven bits pass through any relay.
    message = EmailMessage(SMTP.clone(cte_type="7bit"))
    message["From"] = _mailbox(sender)
    message["To"] = _mailbox(address)
    message["Subject"] = _one_line(notice.title)
    message["Date"] = formatdate()
    # The same on every attempt, so that a mailbox can drop a repeat.
    message["Message-ID"] = f"<{notice.id}@{sender.partition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(_body(notice))
    if notice.figures:
        message.add_attachment(
            to_csv(notice.figures), subtype="csv", filename=f"{notice.kind}-{notice.id}.csv"
        )
    return message


def _mailbox(address: str) -> Address:
    username, _, domain = address.partition("@")
    if "=?" in address:
        raise Undelivered("The address holds '=?', which mail software reads as encoded text.", final=True)
    return Address(username=username, domain=domain)


def _one_line(text: str) -> str:
    # "=?" opens an encoded word, in which a line break could hide.
    return "".join(c if c.isprintable() else " " for c in text).replace("=?", "= ?")


def _body(notice: Notice) -> str:
    lines = [notice.title, "", notice.text, ""]
    for working in notice.explanation:
        lines.append(f"{working.clause}: {working.finding}")
        lines += [f"    {name}: {value}" for name, value in working.inputs.items()]
        lines += [f"    {working.arithmetic}", ""] if working.arithmetic else [""]
    lines += [
        f"Notice {notice.id} to {notice.recipient}, about {notice.subject}.",
        f"Issued under {notice.step} at {in_words(notice.issued_at)} (AWST).",
    ]
    return "\n".join(lines)
