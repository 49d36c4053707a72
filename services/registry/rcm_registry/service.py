"""The registry's table from message to handler."""

from typing import Any

from rcm_contracts.delivery import Upgraded
from rcm_contracts.registry import AdoptCurve, RecordOutageVersion, RegistryCommand, SetLimits, Undo
from rcm_contracts.registry_edits import CheckEntry
from rcm_contracts.topics import REGISTRY
from rcm_registry.handlers import checks, entries, records, slices
from rcm_registry.rules.entries import RULES
from rcm_runtime.checks import with_checks
from rcm_runtime.service import On, Service

_COMMANDS: list[On[Any]] = [
    *(
        On(kind, entries.enter)
        for kind in RULES
        if issubclass(kind, RegistryCommand) and kind is not RecordOutageVersion
    ),
    On(RecordOutageVersion, entries.enter_version),
    On(Undo, entries.undo),
]

SERVICE = Service(
    REGISTRY,
    handlers=[
        *with_checks(_COMMANDS, check=CheckEntry, rehearse=checks.rehearse),
        On(AdoptCurve, entries.enter),
        On(SetLimits, entries.set_limits),
        On(records.FactsTakeEffect, records.facts_take_effect),
        On(slices.OwnersChanged, slices.owners_changed),
        On(slices.CreditsChanged, slices.credits_changed),
        On(Upgraded, slices.upgraded),
        On(slices.ShowOpeningEntries, slices.show_opening_entries),
    ],
    upgrade=slices.restate_facilities,
)
