"""Participants, and where their notices go."""

from datetime import datetime

from rcm_contracts.registry import RegisterParticipant
from rcm_contracts.standing import Market, Participant
from rcm_registry.rules.change import Change, lookalikes


def register(market: Market, command: RegisterParticipant, _: datetime) -> Change:
    code = command.participant
    before = market.participants.get(code)
    participant = Participant.model_validate(dict(before or ()) | command.model_dump(exclude_unset=True))
    if before is None:
        warnings = lookalikes(code, market.participants, "participant")
    elif before.name != participant.name:
        warnings = [f"{code} was already registered, as {before.name}, and has been renamed."]
    else:
        warnings = []
    return Change(
        records=[participant],
        summary=f"{participant.name} is registered as {code}.",
        warnings=warnings,
        id=code,
    )
