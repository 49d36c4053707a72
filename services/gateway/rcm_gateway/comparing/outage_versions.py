"""A numbered outage, against the versions that the register has."""

from collections.abc import Iterable
from functools import reduce

from rcm_contracts.calendar import in_words
from rcm_contracts.comparisons import Comparison
from rcm_contracts.registry import RecordOutageVersion
from rcm_gateway.comparing.parts import part, words


def of_version(command: RecordOutageVersion, entered: Iterable[RecordOutageVersion]) -> Comparison:
    """The versions are that outage's, in the order entered."""
    held = reduce(_standing, entered, None)
    subject = f"{command.facility}'s outage {command.outage_number}"
    value = _described(_standing(held, command), command.facility)
    return Comparison(parts=(part(subject, value, held and _described(held, command.facility)),))


def _standing(earlier: RecordOutageVersion | None, later: RecordOutageVersion) -> RecordOutageVersion:
    return earlier if earlier and earlier.supersedes(later) else later


def _described(outage: RecordOutageVersion, facility: str) -> str:
    version = f"version {outage.outage_version}"
    if outage.facility != facility:
        version += f" on {outage.facility}"
    if outage.withdrawn:
        return f"{version}, withdrawn"
    times = f"from {in_words(outage.start)} to {in_words(outage.end)}"
    return f"{version}, {outage.kind} {times} with {words(outage.remaining_mw)} MW left"
