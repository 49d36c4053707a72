"""Who is calling on AEMO's routes, and about whom they may ask."""

from typing import Annotated

from fastapi import Depends, Request

from rcm_contracts.outcomes import Refused, Sender
from rcm_gateway.api.common import admitted, bearer_token
from rcm_gateway.api.openapi import KEY_HEADER

INITIATOR_HEADER = "x-initiatingParticipantId"
MARKET_HEADER = "x-market"


async def _sender(request: Request) -> Sender:
    headers = request.headers
    token = bearer_token(request) or headers.get(KEY_HEADER)
    if not token:
        raise Refused(
            "unauthenticated", f"Send the token as Authorization: Bearer TOKEN, or in {KEY_HEADER}."
        )
    sender = await admitted(request, token)
    for name in (INITIATOR_HEADER, MARKET_HEADER):
        if not headers.get(name):
            raise Refused("missing_header", f"The header {name} is required.")
    if headers[INITIATOR_HEADER] != str(sender):
        raise Refused("unauthenticated", f"{INITIATOR_HEADER} must be {sender}, whose token this is.")
    return sender


Caller = Annotated[Sender, Depends(_sender)]


def as_party(side: str, *, reader: Sender, asked_about: str | None) -> dict[str, str]:
    """A view's filter for one side of an allocation. The operator may ask about anyone, or everyone."""
    if reader.participant and asked_about not in (None, reader.participant):
        raise Refused("forbidden", f"participantCode must be {reader}, whose token this is.")
    code = reader.participant or asked_about
    return {side: code} if code else {}
