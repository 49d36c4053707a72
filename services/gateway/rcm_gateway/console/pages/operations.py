"""What is not a command: the services and the clock."""

from starlette.responses import Response

from rcm_contracts.gateway import ClockRequest
from rcm_contracts.outcomes import Refused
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
