"""Signing in and out."""

from starlette.requests import Request
from starlette.responses import Response

from rcm_contracts.base import Role
from rcm_contracts.outcomes import Refused
from rcm_gateway.api.common import gateway_of, holder_of, status_of
from rcm_gateway.console.guard import posted_form
from rcm_gateway.console.rendering import render
from rcm_gateway.console.sessions import Session
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.intake import answer_for
from rcm_gateway.tokens import digest


async def sign_in(request: Request) -> Response:
    gateway = gateway_of(request)
    session = Session.of(request, gateway)
    status, problem = 200, None
    async with posted_form(request, session) as form:
        wanted = str(form.get("next") or request.query_params.get("next", "/"))
        if request.method == "POST":
            token_hash = digest(str(form.get("token", "")).strip())
            try:
                if (await holder_of(request, token_hash)).role is Role.METERING:
                    raise Refused(
                        "forbidden", "A metering token is for sending readings, not for signing in."
                    )
                return (await session.sign_in(token_hash)).give(go_to(wanted))
            except Refused as refusal:
                status, problem = status_of(answer_for(None, refusal.outcome)), str(refusal)
    context = {"csrf": session.csrf, "next": wanted, "problem": problem, "visit": None, "answer": None}
    return session.give(render("sign_in.html", status, context))


async def sign_out(visit: Visit) -> Response:
    return (await visit.session.sign_out()).give(go_to("/sign-in"))
