"""Starting a sweep for each bulk command, and sending it on after each slice."""

from rcm_contracts.sweeps import (
    DeadLetterSweep,
    DeliverySweep,
    DiscardDeadLetters,
    ResendDeadLetters,
    ResendNotices,
    SliceDone,
    Sweep,
)
from rcm_contracts.topics import NOTIFICATIONS, SERVICES
from rcm_gateway.readers import every_lane
from rcm_gateway.stamping import stamp
from rcm_runtime.work import Work


async def sweep_dead_letters(work: Work, command: ResendDeadLetters | DiscardDeadLetters) -> None:
    lanes = tuple(every_lane(SERVICES[command.service]))
    sweep = DeadLetterSweep(request=work.request, lanes=lanes, action="discard", cause_id=command.cause_id)
    if isinstance(command, ResendDeadLetters):
        sweep = sweep.model_copy(update={"action": "resend", "status": command.status})
    _send(work, sweep)


async def sweep_deliveries(work: Work, command: ResendNotices) -> None:
    _send(work, DeliverySweep(request=work.request, lanes=tuple(every_lane(NOTIFICATIONS)), filters=command))


async def send_on(work: Work, done: SliceDone) -> None:
    _send(work, done.sweep)


def _send(work: Work, sweep: Sweep) -> None:
    stamp(work)
    work.send_to(sweep.lanes[0], sweep)
