"""Who may issue, see and revoke which tokens."""

from datetime import datetime

from rcm_contracts.base import Role
from rcm_contracts.calendar import in_words
from rcm_contracts.gateway import TokenRequest
from rcm_contracts.outcomes import Refused, Sender

# For each participant. They bind its administrators, and not the operator.
MAX_LIVE = 100
MAX_ISSUED_A_DAY = 500


def require_manager(sender: Sender) -> None:
    sender.require_write_access()
    if not sender.manages_tokens:
        raise Refused("forbidden", "This needs a token for: operator, or a participant's administrator.")


def with_holder(issuer: Sender, fields: object) -> object:
    """An administrator need not name its own participant."""
    if not (issuer.administrator and isinstance(fields, dict)):
        return fields
    names_one = fields.get("participant") is not None or fields.get("role") in (Role.OPERATOR, Role.METERING)
    return fields if names_one else fields | {"participant": issuer.participant}


def require_future_expiry(request: TokenRequest, *, now: datetime) -> None:
    if request.expires_at and request.expires_at <= now:
        raise Refused(
            "invalid",
            f"expires_at: has already passed. Tokens go by the real time, which is {in_words(now)}",
        )


def delegated(request: TokenRequest, *, administrator: Sender, until: datetime | None) -> TokenRequest:
    """What an administrator issues is weaker than its own token, and does not outlive it."""
    if request.participant != administrator.participant:
        raise Refused("forbidden", f"You may issue tokens only for {administrator.participant}.")
    if request.administrator:
        raise Refused("forbidden", "Only the operator may issue an administrator's token.")
    if request.expires_at is None:
        return request.model_copy(update={"expires_at": until})
    if until and request.expires_at > until:
        raise Refused("invalid", f"expires_at: must be no later than your own token's, {in_words(until)}")
    return request


def require_room(*, live: int, issued_in_a_day: int) -> None:
    if live >= MAX_LIVE:
        raise Refused("too_many_tokens", f"A participant may have {MAX_LIVE} live tokens. Revoke one first.")
    if issued_in_a_day >= MAX_ISSUED_A_DAY:
        raise Refused(
            "too_many_tokens", f"A participant may be issued {MAX_ISSUED_A_DAY} tokens in 24 hours."
        )
