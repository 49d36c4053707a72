"""One request: its answer, what it changed and caused, and the way to undo it."""

from contextlib import suppress

from starlette.responses import Response

from rcm_contracts.checks import CheckResult, check_named_in
from rcm_contracts.effects import EffectRow
from rcm_contracts.gateway import RequestRow
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry_views import EntryRow
from rcm_gateway.console.pages import checks
from rcm_gateway.console.visit import Visit


async def request(visit: Visit) -> Response:
    row = await visit.one(RequestRow, request=visit.request.path_params["number"])
    answer = await visit.gateway.intake.look_up(visit.sender, row.request)
    entry = undid = None
    if visit.is_operator:
        entry = await visit.first(EntryRow, request=row.request)
        undid = await visit.first(EntryRow, undone_by=row.request)
    return visit.show(
        "request.html",
        row=row,
        answer=answer,
        entry=entry,
        undid=undid,
        changes=await _changes(visit, row) if answer.ok else None,
        effects=await visit.page(EffectRow, caused_by=row.request),
    )


async def _changes(visit: Visit, row: RequestRow) -> CheckResult | None:
    """A request that names a check is carried out only if it does what that check showed."""
    fingerprint = str(row.fields.get("checked"))
    if number := check_named_in(fingerprint):
        with suppress(Refused):
            result = (await checks.look_up(visit, number)).result
            return result if result and result.fingerprint == fingerprint else None
    return None
