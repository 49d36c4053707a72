"""What a command would do to the register."""

from rcm_contracts.registry import OutageRecorded, RegistryCommand
from rcm_contracts.registry_views import OutageRow
from rcm_contracts.standing import subject_of
from rcm_registry import store
from rcm_registry.rules import differences
from rcm_registry.rules.outages import During
from rcm_runtime.checks import Handler, Rehearsed, rehearsal
from rcm_runtime.work import Work


async def rehearse(work: Work, command: RegistryCommand, handler: Handler) -> Rehearsed:
    async with rehearsal(work):
        outcome = await handler(work, command)
        after, records = work.market, [subject_of(record) for record in work.effects.records.values()]
        restated = [
            sent.message for sent in work.effects.messages if isinstance(sent.message, OutageRecorded)
        ]
        new_outages = await _outages_around(work, restated)
    old_outages = await _outages_around(work, restated)
    found = [
        *differences.of_records(records, before=work.market, after=after),
        *(
            difference
            for facility, rows in new_outages.items()
            for difference in differences.of_outages(before=old_outages[facility], after=rows)
        ),
    ]
    return Rehearsed(outcome, found)


async def _outages_around(work: Work, restated: list[OutageRecorded]) -> dict[str, list[OutageRow]]:
    """The rows on view by facility. There are two when a version moves an outage from one to another."""
    shown = {}
    for facility in sorted({outage.facility for outage in restated}):
        during = During.around([During.of(outage) for outage in restated if outage.facility == facility])
        shown[facility] = await store.outages_shown(work.db, facility, during)
    return shown
