"""What is not a command: the services, the clock and tokens."""

from starlette.responses import Response

from rcm_contracts.gateway import MAX_PAGE, ClockRequest, TokenRequest, TokenRow
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry_views import ParticipantRow
from rcm_contracts.topics import SERVICES
from rcm_gateway.api.common import status_of, validated
from rcm_gateway.console.forms import Form
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.intake import answer_for


async def services(visit: Visit) -> Response:
    form, answer = Form.of(ClockRequest, visit.form), None
    if visit.request.method == "POST":
        try:
            await visit.gateway.settling.move_clock(validated(ClockRequest, form.fields()).at)
            return go_to("/services")
        except Refused as refusal:
            answer = form.mark(answer_for(None, refusal.outcome))
    return visit.show(
        "services.html",
        status_of(answer) if answer else 200,
        status=await visit.gateway.status(),
        services=SERVICES,
        form=form,
        answer=answer,
    )


async def issue_token(visit: Visit) -> Response:
    """The one success that does not redirect: the token is kept nowhere, so only this response has it."""
    form, answer = Form.of(TokenRequest, visit.form), None
    if visit.request.method == "POST":
        try:
            wanted = validated(TokenRequest, form.fields())
            if not await visit.session.first_use(visit.posted("key")):
                raise Refused("repeated", "This form was already sent. If you missed its token, revoke it.")
            return visit.show(
                "token.html", issued=await visit.gateway.issue_token(wanted, by=visit.sender), wanted=wanted
            )
        except Refused as refusal:
            answer = form.mark(answer_for(None, refusal.outcome))
    codes = sorted(row.participant for row in await visit.rows(ParticipantRow, MAX_PAGE))
    status = status_of(answer) if answer else 200
    return visit.show(
        "issue_token.html", status, form=form, answer=answer, suggestions={"participant": codes}
    )


async def revoke_token(visit: Visit) -> Response:
    token = await visit.one(TokenRow, id=visit.posted("id"))
    await visit.gateway.tokens.revoke(token.id, by=visit.sender)
    return go_to("/tokens")
