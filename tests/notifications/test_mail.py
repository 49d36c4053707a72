import re

import pytest
from pydantic import ValidationError

from rcm_notifications.attempts import Misconfigured, ServerUnusable, Undelivered
from rcm_notifications.delivery import mail
from rcm_notifications.settings import DeliverySettings
from tests.notifications.endpoints import LOGIN, certificate, mail_server, notice

TO = "desk@localhost"


def settings_for(mailbox, **settings):
    return DeliverySettings(smtp_host="127.0.0.1", smtp_port=mailbox.port, **settings)


@pytest.mark.parametrize("security", ["starttls", "tls"])
async def test_notice_goes_over_tls_with_a_login_and_its_figures_attached(tmp_path, security):
    trusted, context = certificate(tmp_path)
    figures = [["interval", "MW", "fuel"], ["15:00", "-1.5", "=1+1"]]
    async with mail_server(**{security: context}) as mailbox:
        settings = settings_for(mailbox, smtp_security=security, delivery_ca_file=trusted, **LOGIN)
        await mail.send(settings, TO, notice(figures=figures))
    (message,) = mailbox.messages
    assert (mailbox.logins, message["To"], message["Message-ID"]) == (1, TO, "<N1@localhost>")
    assert "90 MW at 41 °C" in message.get_body().get_content()
    (attachment,) = message.iter_attachments()
    assert attachment.get_content_type() == "text/csv"
    assert attachment.get_content().splitlines() == ["interval,MW,fuel", "15:00,-1.5,'=1+1"]


async def test_server_without_tls_gets_neither_login_nor_notice():
    async with mail_server() as mailbox:
        with pytest.raises(ServerUnusable, match="STARTTLS"):
            await mail.send(settings_for(mailbox, **LOGIN), TO, notice())
    assert (mailbox.logins, mailbox.envelopes) == (0, [])


async def test_untrusted_certificate_gets_neither_login_nor_notice(tmp_path):
    async with mail_server(starttls=certificate(tmp_path)[1]) as mailbox:
        with pytest.raises(ServerUnusable, match="CERTIFICATE_VERIFY_FAILED"):
            await mail.send(settings_for(mailbox, **LOGIN), TO, notice())
    assert (mailbox.logins, mailbox.envelopes) == (0, [])


async def test_wrong_password_is_tried_again_and_not_quoted(tmp_path):
    trusted, context = certificate(tmp_path)
    async with mail_server(starttls=context) as mailbox:
        settings = settings_for(mailbox, delivery_ca_file=trusted, **LOGIN | {"smtp_password": "mistaken"})
        with pytest.raises(ServerUnusable, match="535") as failure:
            await mail.send(settings, TO, notice())
    assert not failure.value.final
    assert "mistaken" not in f"{failure.value} {settings!r}"


FINAL, PASSING = (Undelivered, True), (Undelivered, False)
SETTINGS, SERVER = (Misconfigured, False), (ServerUnusable, False)
REFUSALS = {
    ("sender_refusal", "530 5.7.0 Must issue a STARTTLS command first"): SERVER,
    ("sender_refusal", "553 Not one of ours"): SERVER,
    ("sender_refusal", "552 5.3.4 Too large"): FINAL,
    ("refusal", "530 No"): SETTINGS,
    ("refusal", "554 No"): SETTINGS,
    ("refusal", "554 5.7.1 <desk@localhost>: Relay access denied"): SETTINGS,
    ("refusal", "454 4.7.1 <desk@localhost>: Relay access denied"): SETTINGS,
    ("refusal", "550 relay not permitted"): SETTINGS,
    ("refusal", "550 SMTP AUTH is required"): SETTINGS,
    ("refusal", "550 5.7.54 Not an accepted domain"): SETTINGS,
    ("refusal", "553 5.1.8 No such domain"): SETTINGS,
    ("refusal", "550 5.1.1 <notices@localhost>: Sender address rejected: User unknown"): SETTINGS,
    ("refusal", "550 No such user"): FINAL,
    ("refusal", "550 <relay@sender.example> is unknown at 10.5.7.1"): FINAL,
    ("refusal", "550 5.1.1 Recipient address rejected: User unknown in relay recipient table"): FINAL,
    ("refusal", "554 5.1.1 No such user"): FINAL,
    ("refusal", "451 Try later"): PASSING,
    ("refusal", "450 4.7.1 Greylisted"): PASSING,
    ("data_refusal", "554 5.7.1 It looks like spam"): FINAL,
    ("data_refusal", "552 Too large"): FINAL,
    ("data_refusal", "451 Try later"): PASSING,
}


async def test_only_a_permanent_refusal_of_the_address_or_the_message_is_final():
    found = {}
    async with mail_server() as mailbox:
        settings = settings_for(mailbox, smtp_security="none")
        for stage, reply in REFUSALS:
            setattr(mailbox, stage, reply)
            with pytest.raises(Undelivered, match=re.escape(reply)) as failure:
                await mail.send(settings, TO, notice())
            found[stage, reply] = failure.type, failure.value.final
            setattr(mailbox, stage, None)
    assert found == REFUSALS


async def test_port_that_expects_tls_and_so_never_greets_is_a_fault_of_the_settings(tmp_path):
    async with mail_server(tls=certificate(tmp_path)[1]) as mailbox:
        with pytest.raises(ServerUnusable, match="not ready"):
            await mail.send(settings_for(mailbox, delivery_timeout=0.1), TO, notice())


@pytest.mark.parametrize("line_break", ["\r\n", "\n", "\u2028", "\x85", "=?utf-8?q?=0D=0A?="])
async def test_users_text_adds_no_header_or_recipient(line_break):
    text = f"Gas{line_break}Bcc: other@localhost"
    async with mail_server() as mailbox:
        settings = settings_for(mailbox, smtp_security="none")
        await mail.send(settings, TO, notice(title=text, text=f"{text}\r\n.\r\nThe end."))
    (message,) = mailbox.messages
    assert mailbox.envelopes[0].rcpt_tos == [TO]
    assert "Bcc" not in message
    assert message["Subject"].endswith("Bcc: other@localhost")
    assert "The end." in message.get_content()


def test_address_that_hides_encoded_text_is_refused():
    with pytest.raises(Undelivered, match="encoded text"):
        mail.compose(notice(), "notices@localhost", "=?utf-8?q?=0ABcc=3A?=@localhost")


@pytest.mark.parametrize("settings", [{"smtp_security": "none", **LOGIN}, {"smtp_password": "correct horse"}])
def test_password_is_never_sent_in_the_clear_or_without_a_name(settings):
    with pytest.raises(ValidationError, match="RCM_SMTP_PASSWORD") as refusal:
        DeliverySettings(**settings)
    assert "correct horse" not in str(refusal.value)
