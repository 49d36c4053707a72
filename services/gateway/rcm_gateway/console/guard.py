"""What stands before every page: the session, the role, a bounded and genuine form, and the headers."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import wraps
from urllib.parse import parse_qsl

from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from rcm_contracts.base import Role
from rcm_contracts.gateway import MAX_BODY_BYTES, Answer
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.registry_views import ParticipantRow
from rcm_contracts.standing import Market
from rcm_files.limits import MAX_FILE_BYTES, MIB
from rcm_gateway.api.common import gateway_of, holder_of, read_body, status_of
from rcm_gateway.console.links import url
from rcm_gateway.console.rendering import render
from rcm_gateway.console.sessions import Session
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.gateway import Gateway
from rcm_gateway.intake import answer_for
from rcm_gateway.throttle import Throttled
from rcm_gateway.workload import SMALL_BODY_BYTES
from rcm_runtime.database import is_passing

log = logging.getLogger(__name__)

Endpoint = Callable[[Request], Awaitable[Response]]

# Twice the longest form, which amends 10,000 allocations.
MAX_FORM_FIELDS = 40_000
MAX_FORM_FILES = 100

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

_UNAVAILABLE = Refused(
    "unavailable",
    "The database cannot be reached. If you sent a form, it may or may not have been stored. "
    "Reload this page: nothing will be done twice.",
)


def open_to_all(endpoint: Endpoint) -> Endpoint:
    """Sets the headers, and makes a page of a failure."""

    @wraps(endpoint)
    async def guarded(request: Request) -> Response:
        try:
            response = await endpoint(request)
        except Refused as refusal:
            response = _trouble(refusal)
        except Exception as error:
            if not is_passing(error):
                raise
            log.warning("database unavailable", extra={"cause": repr(error)})
            response = unavailable_page()
        response.headers.update(HEADERS)
        return response

    return guarded


def unavailable_page() -> Response:
    response = _trouble(_UNAVAILABLE)
    response.headers.update(HEADERS | {"Retry-After": "1"})
    return response


def signed_in(
    page: Callable[[Visit], Awaitable[Response]],
    *,
    only: Role | None = None,
    takes_file: bool = False,
    changes_nothing: bool = False,
) -> Endpoint:
    """A read-only token may post to a page only if that is said to change nothing in the market."""

    @open_to_all
    @wraps(page)
    async def endpoint(request: Request) -> Response:
        gateway = gateway_of(request)
        session = Session.of(request, gateway)
        sender = await _holder(request, session)
        if sender is None:
            wanted = url(request.scope["path"], **request.query_params)
            return go_to("/sign-in", {"next": wanted if request.method == "GET" and wanted != "/" else None})
        if request.method != "POST":
            async with gateway.workload.console_page(sender):
                return await visited(request, session, sender)
        if not changes_nothing:
            sender.require_write_access()
        return await visited(request, session, sender)

    async def visited(request: Request, session: Session, sender: Sender) -> Response:
        gateway = gateway_of(request)
        now, market = await gateway.standing()
        name, answer = await _name(gateway, sender), await _answer(gateway, sender, request)
        async with posted_form(request, session, sender, takes_file=takes_file) as form:
            visit = Visit(
                request, gateway, session, sender, name, now, _share_of(market, sender), form, answer
            )
            try:
                if only not in (None, sender.role):
                    raise Refused("forbidden", f"This page needs a token for: {only}.")
                return await page(visit)
            except Refused as refusal:
                return _trouble(refusal, visit)

    return endpoint


@asynccontextmanager
async def posted_form(
    request: Request, session: Session, sender: Sender | None = None, *, takes_file: bool = False
) -> AsyncIterator[FormData]:
    """The form, once it is known to have come from one of this session's own pages."""
    if request.method != "POST":
        yield FormData()
        return
    if request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise Refused("forbidden", "This form was sent from another site, so nothing was done.")
    try:
        form = await (_with_file(request, sender) if sender and takes_file else _plain(request, sender))
    except (ValueError, HTTPException):
        raise Refused("invalid", "The form could not be read, so nothing was done.") from None
    try:
        if not session.vouches_for(str(form.get("csrf"))):
            raise Refused("forbidden", "This form has expired, so nothing was done. Go back and reload it.")
        yield form
    finally:
        await form.close()


async def _plain(request: Request, sender: Sender | None) -> FormData:
    if sender is None:  # anyone may send the sign-in form, so it must be cheap to read
        return _fields(await read_body(request, SMALL_BODY_BYTES))
    return await gateway_of(request).workload.parse(sender, await read_body(request), _fields)


def _fields(body: bytes) -> FormData:
    return FormData([*parse_qsl(body.decode(), keep_blank_values=True, max_num_fields=MAX_FORM_FIELDS)])


async def _with_file(request: Request, sender: Sender) -> FormData:
    gateway_of(request).workload.admit_heavy(sender)
    length = request.headers.get("content-length")
    if length is None or not request.headers.get("content-type", "").startswith("multipart/form-data"):
        raise Refused("invalid", "A file must come as multipart/form-data, with a Content-Length.")
    if int(length) > MAX_FILE_BYTES + MAX_BODY_BYTES:
        raise Refused(
            "too_large", f"An upload must be at most {MAX_FILE_BYTES // MIB} MiB: split it, or zip it."
        )
    try:
        return await request.form(max_files=MAX_FORM_FILES, max_fields=10)
    except HTTPException as error:
        advice = f"It may hold {MAX_FORM_FILES} files: zip any more."
        raise Refused("invalid", f"The form could not be read. {error.detail} {advice}") from None


async def _holder(request: Request, session: Session) -> Sender | None:
    token_hash = await session.token_hash()
    try:
        return await holder_of(request, token_hash) if token_hash else None
    except Refused as refusal:
        if refusal.outcome.reason != "unauthenticated":
            raise
        return None


def _share_of(market: Market, sender: Sender) -> Market:
    """Only this much standing data reaches a page, so no page can give away the rest."""
    facilities = {
        code: facility
        for code, facility in market.facilities.items()
        if sender.role is Role.OPERATOR or sender.participant in facility.owners()
    }
    return Market(facilities=facilities, parameter_changes=market.parameter_changes)


async def _name(gateway: Gateway, sender: Sender) -> str:
    if sender.participant is None:
        return "Auditor" if sender.read_only else "Market operator"
    rows = await gateway.views.rows(sender, ParticipantRow, participant=sender.participant)
    return rows[0].name if rows else sender.participant


async def _answer(gateway: Gateway, sender: Sender, request: Request) -> Answer | None:
    number = request.query_params.get("answer", "")
    if number.isascii() and number.isdigit() and len(number) <= 18:
        with suppress(Refused):
            return await gateway.intake.look_up(sender, int(number))
    return None


def _trouble(refusal: Refused, visit: Visit | None = None) -> Response:
    trouble = answer_for(None, refusal.outcome)
    if visit:
        return visit.show("trouble.html", status_of(trouble), trouble=trouble)
    response = render("trouble.html", status_of(trouble), {"trouble": trouble, "visit": None, "answer": None})
    if isinstance(refusal, Throttled):
        response.headers["Retry-After"] = str(refusal.seconds)
    return response
