"""Issuing, showing and revoking tokens, for the operator and for a participant's administrators."""

from typing import NamedTuple

from starlette.responses import Response

from rcm_contracts.base import Role
from rcm_contracts.gateway import MAX_PAGE, RequestRow, TokenRequest, TokenRow
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry_views import DirectoryRow
from rcm_gateway import token_rules
from rcm_gateway.api.common import status_of, validated
from rcm_gateway.console.forms import Form
from rcm_gateway.console.links import url
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.intake import answer_for

_LATEST_REQUESTS = 10


class _Access(NamedTuple):
    hint: str
    fields: dict[str, object]


_BY_AN_ADMINISTRATOR = {
    "standard": _Access("See a participant's records, and act for it.", {}),
    "read_only": _Access("See a participant's records, and change nothing.", {"read_only": True}),
}
_BY_THE_OPERATOR = _BY_AN_ADMINISTRATOR | {
    "administrator": _Access("Act for a participant, and manage its tokens.", {"administrator": True}),
    "operator": _Access("See everything, and run the market.", {"role": Role.OPERATOR}),
    "auditor": _Access(
        "See everything but secrets, and change nothing.", {"role": Role.OPERATOR, "read_only": True}
    ),
    "metering": _Access("Send readings.", {"role": Role.METERING}),
}


async def issue(visit: Visit) -> Response:
    token_rules.require_manager(visit.sender)
    if visit.request.method != "POST":
        form = Form.of(TokenRequest, visit.request.query_params)
        return await _issue_form(visit, form, None)
    form = Form.of(TokenRequest, visit.form)
    try:
        wanted = _wanted(visit, form)
        if not await visit.session.first_use(visit.posted("key")):
            raise Refused("repeated", "This form was already sent. If you missed its token, revoke it.")
        issued = await visit.gateway.issue_token(wanted, by=visit.sender)
    except Refused as refusal:
        return await _issue_form(visit, form, refusal)
    # It does not redirect: the token is kept nowhere, so only this response has it.
    return visit.show("token.html", issued=issued, wanted=wanted)


def _wanted(visit: Visit, form: Form) -> TokenRequest:
    access = _BY_THE_OPERATOR.get(visit.posted("access") or "standard")
    if access is None:
        raise Refused("invalid", "Choose what the token may do.")
    fields = form.fields() | access.fields
    for_a_participant = fields.get("role", Role.PARTICIPANT) == Role.PARTICIPANT
    if visit.is_operator and for_a_participant != ("participant" in fields):
        problem = (
            "is required" if for_a_participant else "must be blank, because this token is no participant's"
        )
        raise Refused("invalid", f"participant: {problem}")
    return validated(TokenRequest, token_rules.with_holder(visit.sender, fields))


async def _issue_form(visit: Visit, form: Form, refusal: Refused | None) -> Response:
    answer = form.mark(answer_for(None, refusal.outcome)) if refusal else None
    codes = sorted(row.participant for row in await visit.rows(DirectoryRow, MAX_PAGE))
    return visit.show(
        "issue_token.html",
        status_of(answer) if answer else 200,
        form=form,
        answer=answer,
        kinds=_BY_THE_OPERATOR if visit.is_operator else _BY_AN_ADMINISTRATOR,
        access=visit.posted("access") or "standard",
        suggestions={"participant": codes},
    )


async def revoke(visit: Visit) -> Response:
    """It cannot be undone, so a page first says what will stop working."""
    token_rules.require_manager(visit.sender)
    token = await visit.one(TokenRow, id=visit.posted("id") or visit.query.get("id", ""))
    if visit.request.method == "POST":
        keep_issued = bool(visit.posted("keep_issued"))
        await visit.gateway.tokens.revoke(token.id, by=visit.sender, keep_issued=keep_issued)
        return go_to(url(f"/tokens/{token.id}"))
    issued = []
    if token.administrator:
        issued = await visit.gateway.views.rows(visit.sender, TokenRow, issued_by=token.id, status="active")
    return visit.show("revoke_token.html", row=token, issued=issued, colleagues=await _in_sight(visit, token))


async def show(visit: Visit) -> Response:
    token = await visit.one(TokenRow, id=visit.request.path_params["id"])
    return visit.show(
        "records/tokens.html",
        row=token,
        issued=await visit.rows(TokenRow, issued_by=token.id),
        sent=await visit.rows(RequestRow, _LATEST_REQUESTS, token_id=token.id),
        colleagues=await _in_sight(visit, token),
    )


async def _in_sight(visit: Visit, token: TokenRow) -> list[str]:
    """The tokens that issued and revoked one, less any of the operator's that the reader cannot see."""
    return [id for id in (token.issued_by, token.revoked_by) if id and await visit.first(TokenRow, id=id)]
