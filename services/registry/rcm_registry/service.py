"""The registry's table from message to handler."""

from rcm_contracts.delivery import Upgraded
from rcm_contracts.registry import AdoptCurve, RecordOutageVersion, RegistryCommand, SetLimits, Undo
from rcm_contracts.topics import REGISTRY
from rcm_registry.handlers import entries, records, slices
from rcm_registry.rules.entries import RULES
from rcm_runtime.service import On, Service

SERVICE = Service(
    REGISTRY,
    handlers=[
        *(
            On(kind, entries.enter)
            for kind in RULES
            if issubclass(kind, RegistryCommand) and kind is not RecordOutageVersion
        ),
        On(AdoptCurve, entries.enter),
        On(RecordOutageVersion, entries.enter_version),
        On(Undo, entries.undo),
        On(SetLimits, entries.set_limits),
        On(records.FactsTakeEffect, records.facts_take_effect),
        On(slices.OwnersChanged, slices.owners_changed),
        On(slices.CreditsChanged, slices.credits_changed),
        On(Upgraded, slices.upgraded),
        On(slices.ShowOpeningEntries, slices.show_opening_entries),
    ],
)
