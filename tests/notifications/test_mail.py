import pytest
from pydantic import ValidationError

from rcm_notifications.delivery import mail
from rcm_notifications.delivery.attempts import Undelivered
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
        with pytest.raises(Undelivered, match="STARTTLS"):
            await mail.send(settings_for(mailbox, **LOGIN), TO, notice())
    assert (mailbox.logins, mailbox.envelopes) == (0, [])


async def test_untrusted_certificate_gets_neither_login_nor_notice(tmp_path):
    async with mail_server(starttls=certificate(tmp_path)[1]) as mailbox:
        with pytest.raises(Undelivered, match="CERTIFICATE_VERIFY_FAILED"):
            await mail.send(settings_for(mailbox, **LOGIN), TO, notice())
    assert (mailbox.logins, mailbox.envelopes) == (0, [])


async def test_wrong_password_is_tried_again_and_not_quoted(tmp_path):
    trusted, context = certificate(tmp_path)
    async with mail_server(starttls=context) as mailbox:
        settings = settings_for(mailbox, delivery_ca_file=trusted, **LOGIN | {"smtp_password": "mistaken"})
        with pytest.raises(Undelivered, match="535") as failure:
            await mail.send(settings, TO, notice())
    assert not failure.value.final
    assert "mistaken" not in f"{failure.value} {settings!r}"


@pytest.mark.parametrize(("refusal", "final"), [("550 No such user", True), ("451 Try later", False)])
async def test_only_a_permanent_refusal_of_the_address_is_final(refusal, final):
    async with mail_server() as mailbox:
        mailbox.refusal = refusal
        with pytest.raises(Undelivered, match=refusal) as failure:
            await mail.send(settings_for(mailbox, smtp_security="none"), TO, notice())
    assert failure.value.final == final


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
