"""Allocating and withdrawing a range of days."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import groupby

from starlette.responses import Response

from rcm_contracts.allocation_ranges import (
    PreviewAllocationRange,
    RangeResult,
    SubmitAllocationRange,
    WithdrawAllocationRange,
)
from rcm_contracts.allocations import AllocationRow
from rcm_contracts.base import Command
from rcm_contracts.calendar import days_of, first_day, is_month, month_of
from rcm_contracts.gateway import Answer, RequestRow
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry_views import WindowRow
from rcm_gateway.api.common import status_of
from rcm_gateway.console import reading, wording
from rcm_gateway.console.forms import Form
from rcm_gateway.console.links import url
from rcm_gateway.console.pages.commands import send_form
from rcm_gateway.console.pages.surroundings import names_of_participants, suggestions_for
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.intake import answer_for, command_for, read_command

SUBMIT, PREVIEW = SubmitAllocationRange.message_name, PreviewAllocationRange.message_name
WITHDRAW = WithdrawAllocationRange.message_name


async def allocate(visit: Visit) -> Response:
    """One form, whose two buttons preview and submit."""
    kind = command_for(visit.sender, visit.request.url.path.removeprefix("/do/"))
    form = _form(visit, kind)
    if visit.request.method != "POST":
        previewed = visit.answer and await visit.first(
            RequestRow, request=visit.answer.request, command=PREVIEW
        )
        return await _show(visit, SUBMIT, form, visit.answer if previewed else None)
    answer = await send_form(visit, kind, form)
    if answer.ok is False:
        return await _show(visit, SUBMIT, form, form.mark(answer), status_of(answer))
    if kind is PreviewAllocationRange:
        return go_to(url(f"/do/{SUBMIT}", **form.text), {"answer": answer.request})
    return go_to(f"/ranges/{answer.request}")


async def withdraw(visit: Visit) -> Response:
    """Nothing is sent until the allocations that would go have been shown, and that is confirmed."""
    kind = command_for(visit.sender, WITHDRAW)
    form = _form(visit, kind)
    if visit.request.method != "POST" or visit.posted("change"):
        return await _show(visit, WITHDRAW, form, None)
    if visit.posted("confirmed"):
        answer = await send_form(visit, kind, form)
        if answer.ok is not False:
            return go_to(f"/ranges/{answer.request}")
    else:
        try:
            return await _confirmation(visit, form)
        except Refused as refusal:
            answer = answer_for(None, refusal.outcome)
    return await _show(visit, WITHDRAW, form, form.mark(answer), status_of(answer))


async def result(visit: Visit) -> Response:
    """What a request did on each day."""
    request = await visit.one(RequestRow, request=visit.request.path_params["number"])
    if request.command not in (SUBMIT, PREVIEW, WITHDRAW):
        return go_to(f"/requests/{request.request}")
    answer = await visit.gateway.intake.look_up(visit.sender, request.request)
    return visit.show("ranges/result.html", request=request, answer=answer, result=_days(answer))


async def _confirmation(visit: Visit, form: Form) -> Response:
    command = read_command(visit.sender, WITHDRAW, form.fields())
    assert isinstance(command, WithdrawAllocationRange)
    where = {"period.from": command.first_day.isoformat(), "period.to": command.last_day.isoformat()}
    where |= {"provider": str(visit.sender), "facility": command.facility, "status": "approved"}
    approved = await visit.gateway.views.rows(visit.sender, AllocationRow, **where)
    chosen = sorted(filter(command.takes, approved), key=lambda row: row.period)
    open_days = set(await _open_days(visit))
    going = [row for row in chosen if first_day(row.period) in open_days]
    if not going:
        cause = "Their windows are closed." if chosen else "No such allocation is approved on those days."
        raise Refused("nothing_to_withdraw", f"Nothing would be withdrawn. {cause}")
    return visit.show(
        "ranges/confirm.html",
        form=form,
        command=command,
        going=going,
        staying=len(chosen) - len(going),
        names=await names_of_participants(visit),
    )


def _form(visit: Visit, kind: type[Command]) -> Form:
    """A month stands for its first day in first_day, and for its last in last_day."""
    form = Form.of(kind, visit.form if visit.request.method == "POST" else visit.request.query_params)
    for name, end in (("first_day", 0), ("last_day", -1)):
        with suppress(ValueError):
            form.text[name] = wording.day(days_of(reading.month(form.text[name]))[end])
    return form


async def _show(visit: Visit, command: str, form: Form, answer: Answer | None, status: int = 200) -> Response:
    return visit.show(
        f"ranges/{command}.html",
        status,
        form=form,
        answer=answer,
        result=_days(answer),
        months=_by_month(await _open_days(visit)),
        suggestions=await suggestions_for(visit, form),
    )


def _days(answer: Answer | None) -> RangeResult | None:
    return RangeResult.model_validate(answer.result) if answer and answer.result else None


async def _open_days(visit: Visit) -> list[date]:
    windows = await visit.gateway.views.rows(visit.sender, WindowRow, status="open")
    return sorted(first_day(window.period) for window in windows if not is_month(window.period))


def _by_month(days: Sequence[date]) -> dict[str, list[date]]:
    return {month: list(own) for month, own in groupby(days, key=month_of)}
