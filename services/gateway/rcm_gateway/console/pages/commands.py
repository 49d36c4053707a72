"""Any command as a form. A refusal brings the form back as it was typed; anything else redirects.

A form that needs checking or confirming says so, by posting a `step`. With no step, a post is sent at once.
"""

from starlette.responses import Response

from rcm_contracts.allocations import AmendAllocations, SubmitAllocation
from rcm_contracts.base import Command
from rcm_contracts.checks import Checkable
from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Refused
from rcm_contracts.paperwork import PublishTestReport
from rcm_gateway.api.common import status_of
from rcm_gateway.console.buttons import CONSEQUENCES
from rcm_gateway.console.forms import Form
from rcm_gateway.console.links import is_local, url
from rcm_gateway.console.listings import summary
from rcm_gateway.console.pages import checks
from rcm_gateway.console.pages.records import address_of, locate
from rcm_gateway.console.pages.surroundings import surroundings
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.intake import answer_for, command_for, read_command
from rcm_gateway.journal import Order
from rcm_gateway.tokens import digest


async def command(visit: Visit) -> Response:
    kind = command_for(visit.sender, visit.request.path_params["command"])
    if visit.request.method != "POST":
        return await _open(visit, kind)
    form = Form.of(kind, visit.form)
    if visit.posted("rearrange") or visit.posted("step") == "change":
        form.rearrange(visit.posted("rearrange"))
        return await _show(visit, kind, form)
    if visit.posted("step") == "check":
        return await _check(visit, kind, form)
    return await _send(visit, kind, form)


async def _open(visit: Visit, kind: type[Command]) -> Response:
    form = Form.of(kind, visit.request.query_params)
    checked = await checks.fields_to_change(visit)
    form.fill(checked)
    form.cleared |= {name for name, value in checked.items() if value is None}
    form.tidy()
    if kind.message_name in CONSEQUENCES and all(form.text.values()) and not form.rows:
        return await _confirm(visit, kind, form)
    return await _show(visit, kind, form, visit.answer)


async def _check(visit: Visit, kind: type[Command], form: Form) -> Response:
    try:
        proposed = read_command(visit.sender, kind.message_name, form.fields())
    except Refused as refusal:
        return await _refuse(visit, kind, form, answer_for(None, refusal.outcome))
    if isinstance(proposed, PublishTestReport) and proposed.preview:
        return await _send(visit, kind, form)
    if not isinstance(proposed, Checkable):
        return await _confirm(visit, kind, form)
    answer = await checks.send(visit, proposed)
    if answer.ok is False:
        return await _refuse(visit, kind, form, answer)
    back = _back(visit)
    return checks.go_to_check(answer, form=url(f"/do/{kind.message_name}", back=back), back=back, cancel=back)


async def _confirm(visit: Visit, kind: type[Command], form: Form) -> Response:
    template = "confirm_amendments.html" if kind is AmendAllocations else "confirm.html"
    return await _show(visit, kind, form, template=template)


async def _send(visit: Visit, kind: type[Command], form: Form) -> Response:
    previewing = kind.message_name == "preview_allocation"
    answer = await send_form(visit, kind, form)
    if answer.ok is False:
        return await _refuse(visit, SubmitAllocation if previewing else kind, form, answer)
    if previewing:
        return go_to(url("/do/submit_allocation", **form.text, back=_back(visit)), {"answer": answer.request})
    return go_to(await _next_page(visit, kind, form, answer), {"answer": answer.request})


async def send_form(visit: Visit, kind: type[Command], form: Form) -> Answer:
    try:
        sent = read_command(visit.sender, kind.message_name, form.fields())
    except Refused as refusal:
        return answer_for(None, refusal.outcome)
    # With the content in the key, a double click repeats, and going back to change a value does not clash.
    key = digest(f"{visit.posted('key')} {kind.message_name} {sent.encode().decode()}").hex()
    order = Order(sent, f"console/{key}" if visit.posted("key") else None)
    (answer,) = await visit.gateway.intake.submit(visit.sender, [order])
    return answer


def _back(visit: Visit) -> str | None:
    """Where to go afterwards, if whatever led here has said."""
    back = visit.posted("back") or visit.query.get("back", "")
    return back if is_local(back) else None


async def _next_page(visit: Visit, kind: type[Command], form: Form, answer: Answer) -> str:
    if kind is AmendAllocations:
        return url("/allocations", facility=form.plain("facility"), period=form.plain("period"))
    # A report is in its answer, which only the request's page shows whole.
    if (back := visit.posted("back")) and kind is not PublishTestReport:
        return back
    if kind.message_name == "set_standing_list":
        return url("/do/set_standing_list", capacity_year=form.plain("capacity_year"))
    row = await locate(visit, answer.id) if answer.id else None
    return address_of(row) if row else f"/requests/{answer.request}"


async def _refuse(visit: Visit, kind: type[Command], form: Form, answer: Answer) -> Response:
    return await _show(visit, kind, form, form.mark(answer), status=status_of(answer))


async def _show(
    visit: Visit,
    kind: type[Command],
    form: Form,
    answer: Answer | None = None,
    *,
    status: int = 200,
    template: str | None = None,
) -> Response:
    name = kind.message_name
    return visit.show(
        template or [f"forms/{name}.html", "form.html"],
        status,
        command=name,
        about=summary(kind),
        consequence=CONSEQUENCES.get(name),
        is_checked=issubclass(kind, Checkable) or name in CONSEQUENCES,
        form=form,
        answer=answer,
        back=_back(visit),
        **await surroundings(visit, name, form),
    )
