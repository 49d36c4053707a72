"""The operator may waive a duty, with a reason."""

from collections.abc import Mapping

from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Outcome, Refused, done
from rcm_contracts.testing_commands import WaiveDuty


def decide(
    waivers: Mapping[str, str], duty: Obligation | None, command: WaiveDuty
) -> tuple[dict[str, str], Outcome]:
    """The reason for each waiver as they then stand, by the duty's id."""
    if duty is None:
        raise Refused("not_found", f"No duty under the testing procedure is listed as {command.obligation}.")
    if command.withdrawn:
        if duty.id not in waivers:
            raise Refused("wrong_status", f"Duty {duty.id} has not been waived.")
        rest = {key: reason for key, reason in waivers.items() if key != duty.id}
        return rest, done(f"Duty {duty.id} is no longer waived.", id=duty.id)
    if duty.status != "open":
        raise Refused("wrong_status", f"Duty {duty.id} is already {duty.status.replace('_', ' ')}.")
    return {**waivers, duty.id: command.reason}, done(f"This duty is waived: {duty.description}.", id=duty.id)


def applied(duty: Obligation, waivers: Mapping[str, str]) -> Obligation:
    """One that is performed all the same is met."""
    if duty.met_at or duty.id not in waivers:
        return duty
    return duty.cancelled().model_copy(
        update={"description": f"{duty.description}. Waived: {waivers[duty.id]}"}
    )
