"""Check your answers. The check is a request of its own, so its page can be reloaded and gone back to."""

from typing import Any, NamedTuple

from starlette.responses import Response

from rcm_contracts.base import Command, kinds_of
from rcm_contracts.checks import Check, Checkable, CheckResult
from rcm_contracts.gateway import Answer, RequestRow
from rcm_contracts.outcomes import Refused
from rcm_gateway.api.common import status_of
from rcm_gateway.console.links import is_local, url
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.intake import read_command
from rcm_gateway.journal import Order

_CHECKS = {check.topic.subject: check for check in kinds_of(Check)}


class Checked(NamedTuple):
    command: Checkable
    answer: Answer
    # Absent while the check is undecided, and if it was refused.
    result: CheckResult | None


async def send(visit: Visit, command: Command) -> Answer:
    assert isinstance(command, Checkable)
    (answer,) = await visit.gateway.intake.submit(
        visit.sender, [Order(_CHECKS[command.topic.subject].of(command))]
    )
    return answer


def go_to_check(answer: Answer, *, form: str, back: str | None, cancel: str | None) -> Response:
    """Change leads to the form. Confirm leads back or, if there is nowhere to go back to, to the result."""
    return go_to(f"/checks/{answer.request}", {"form": form, "back": back, "cancel": cancel})


async def look_up(visit: Visit, number: object) -> Checked:
    row = await visit.one(RequestRow, request=number)
    if row.command not in [check.message_name for check in _CHECKS.values()]:
        raise Refused("not_found", f"Request {row.request} was not a check.")
    check = read_command(visit.sender, row.command, row.fields)
    assert isinstance(check, Check)
    answer = await visit.gateway.intake.look_up(visit.sender, row.request)
    return Checked(
        check.proposed, answer, CheckResult.model_validate(answer.result) if answer.result else None
    )


async def fields_to_change(visit: Visit) -> dict[str, Any]:
    """The answers that a form is opened again with, from the page that checked them."""
    if "from_check" not in visit.query:
        return {}
    checked = await look_up(visit, visit.query["from_check"])
    return checked.command.model_dump(mode="json", exclude_unset=True)


async def check(visit: Visit) -> Response:
    checked = await look_up(visit, visit.request.path_params["number"])
    # However often it is confirmed, from whichever tab, it is one request.
    key = f"console/check/{checked.answer.request}"
    if visit.request.method != "POST" or checked.result is None:
        return _show(visit, checked, await visit.gateway.intake.look_up_key(visit.sender, key))
    command = checked.command.model_copy(update={"checked": checked.result.fingerprint})
    (answer,) = await visit.gateway.intake.submit(visit.sender, [Order(command, key)])
    if answer.reason == "changed_since_check":
        afresh = await send(visit, checked.command)
        return go_to(f"/checks/{afresh.request}", visit.query | {"overtaken": "yes"})
    if answer.ok is False:
        return _show(visit, checked, answer, status_of(answer))
    if back := visit.query.get("back"):
        return go_to(back, {"answer": answer.request})
    return go_to(f"/requests/{answer.request}")


def _show(visit: Visit, checked: Checked, confirmation: Answer | None, status: int = 200) -> Response:
    form, cancel = visit.query.get("form", ""), visit.query.get("cancel", "")
    if not is_local(form):
        form = url(f"/do/{checked.command.message_name}")
    return visit.show(
        "check.html",
        status,
        checked=checked,
        confirmation=confirmation,
        change=f"{form}{'&' if '?' in form else '?'}from_check={checked.answer.request}",
        cancel=cancel if is_local(cancel) else "/",
    )
