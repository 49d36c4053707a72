"""Whose fault a mail server's refusal is: the operator's settings, the address, the message, or nobody's."""

import re

from rcm_notifications.attempts import Misconfigured, ServerUnusable, Undelivered

# RFC 3463's class.subject.detail, less the class. It must not be part of an IP address.
_ENHANCED = re.compile(r"(?<![\d.])[45]\.(\d\.\d{1,3})(?!\.?\d)")
_BAD_RECIPIENT = re.compile(r"1\.(1|2|3|4|6|10)|2\.[12]")
_SENDER_OR_POLICY = re.compile(r"1\.[78]|7\.\d+")
_LOGIN_OR_RELAYING = (530, 534, 535, 538, 554)
_NAMES_A_SETTING = re.compile(
    r"relay|rcpthosts|\bauth|\blog ?in\b|\bsender\b|tls\b|\b(helo|ehlo)\b|client host", re.IGNORECASE
)
_ADDRESS = re.compile(r"\S+@\S+")
_TOO_LARGE = 552


def at_sender(code: int, text: str) -> Undelivered:
    """The server has heard of no recipient yet, and of the message only its size."""
    if code == _TOO_LARGE:
        return at_data(code, text)
    return ServerUnusable(f"The mail server refused the sender: {code} {text}")


def at_recipient(code: int, text: str) -> Undelivered:
    """Many servers keep every objection until now, also those to the login, the sender and relaying."""
    if _is_about_settings(code, text):
        return Misconfigured(f"The mail server will not relay with these settings: {code} {text}")
    return Undelivered(f"The mail server refused the address: {code} {text}", final=code >= 500)


def at_data(code: int, text: str) -> Undelivered:
    return Undelivered(f"The mail server refused the message: {code} {text}", final=code >= 500)


def _is_about_settings(code: int, text: str) -> bool:
    words = _ADDRESS.sub("", text)
    status = found[1] if (found := _ENHANCED.search(words)) else ""
    if "sender address" in words.lower():
        return True
    if _BAD_RECIPIENT.fullmatch(status):
        return False
    # Greylisting is also a matter of policy, but it passes by itself.
    is_policy = code >= 500 and _SENDER_OR_POLICY.fullmatch(status)
    return bool(is_policy or code in _LOGIN_OR_RELAYING or _NAMES_A_SETTING.search(words))
