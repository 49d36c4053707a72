"""Comparing a batch. Each command meets the market as it is now, without the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from rcm_contracts.admission import admit_submission
from rcm_contracts.allocations import SetStandingList, SubmitAllocation
from rcm_contracts.base import Command
from rcm_contracts.calendar import is_month, trading_day
from rcm_contracts.comparisons import Comparison, Comparisons, Twin
from rcm_contracts.gateway import Answer, BatchItem
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.prudential import RecordPosition
from rcm_contracts.readings import RecordReadings
from rcm_contracts.registry import RecordOutage, RecordOutageVersion, RegisterFacility, RegisterParticipant
from rcm_contracts.registry_edits import EditFacility
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange
from rcm_gateway.comparing import holdings, intervals, standing
from rcm_gateway.comparing.holdings import Holdings
from rcm_gateway.comparing.outage_versions import of_version
from rcm_gateway.comparing.parts import part, words
from rcm_gateway.gateway import Gateway
from rcm_gateway.intake import answer_for, read_item, stored_answer
from rcm_gateway.views.allocations import unallocated

# A full batch of the importer's longest runs has 297,600.
MAX_COMPARED_INTERVALS = 400_000

_MARGIN = "Whether a month's allocation passes its margin check, and so what credits it leaves for the next."
_EARLIER = """
    SELECT idempotency_key, number, outcome FROM journal LEFT JOIN outcomes USING (number)
    WHERE role = $1 AND sender = $2 AND idempotency_key = ANY($3)
"""


async def compare(gateway: Gateway, sender: Sender, items: Sequence[BatchItem]) -> Comparisons:
    pool, pacer = gateway.replica.pool, gateway.pacer
    read = await pacer.map(partial(read_item, sender), items)
    commands = [each for each in read if isinstance(each, Command)]
    runs = [command for command in commands if isinstance(command, RecordReadings | RecordOutage)]
    if sum(map(intervals.length, runs)) > MAX_COMPARED_INTERVALS:
        raise Refused(
            "too_large", f"commands: may cover at most {MAX_COMPARED_INTERVALS:,} Trading Intervals"
        )
    now, market = await gateway.standing()
    against = _Against(sender, now, market, await holdings.load(pool, pacer, sender, commands))
    keyed = await pool.fetch(_EARLIER, sender.role.value, str(sender), [item.key for item in items])
    journalled = {key: (number, outcome) for key, number, outcome in keyed}

    def compared(item: BatchItem, command: Command | Answer) -> Comparison:
        if isinstance(command, Answer):
            return Comparison(refusal=command)
        earlier = stored_answer(*journalled[item.key], with_result=False) if item.key in journalled else None
        return against.compare(command).model_copy(update={"earlier": earlier})

    comparisons = await pacer.map(lambda pair: compared(*pair), zip(items, read, strict=True))
    return Comparisons(today=trading_day(now), comparisons=comparisons)


@dataclass(frozen=True)
class _Against:
    sender: Sender
    now: datetime
    market: Market
    held: Holdings

    def compare(self, command: Command) -> Comparison:
        market = self.market
        try:
            match command:
                case RegisterParticipant():
                    return standing.of_participant(market, command)
                case RegisterFacility():
                    return standing.of_facility(market, command, trading_day(self.now))
                case EditFacility():
                    return standing.of_edit(market, command)
                case RecordReadings():
                    return intervals.of_readings(command, self.held.days)
                case RecordOutage():
                    outage = intervals.of_outage(command, self.held.outages[command.facility])
                    return standing.needing(market, outage, facility=command.facility)
                case RecordOutageVersion():
                    version = of_version(command, self.held.versions[command.outage_number])
                    return standing.needing(market, version, facility=command.facility)
                case RecordPosition():
                    return standing.needing(market, self._run(command), participant=command.participant)
                case SetStandingList():
                    return self._standing_list(command)
                case SubmitAllocation():
                    return self._submission(command)
                case _ if isinstance(command, standing.Figure):
                    return standing.of_figure(market, command)
        except Refused as refusal:
            return Comparison(refusal=answer_for(None, refusal.outcome))
        return Comparison(caveat=f"Whether {command.message_name} is accepted.")

    def _run(self, run: RecordPosition) -> Comparison:
        row = self.held.margins.get(run.participant)
        held = None
        if row and row.through == run.through:
            held = f"{words(row.last_calculated)} outstanding of {words(row.trading_limit)}"
        value = f"{words(run.outstanding_amount)} outstanding of {words(run.trading_limit)}"
        return Comparison(
            parts=(part(f"{run.participant}'s prudential run through {run.through}", value, held),),
            caveat="Whether a prudential run's last day is complete, and whether the run governs.",
        )

    def _standing_list(self, command: SetStandingList) -> Comparison:
        year = command.capacity_year
        for template in command.templates:
            self.market.facility(template.facility, owner=str(self.sender), days=DayRange.of_year(year))
            self.market.participant(template.recipient)
        row = self.held.lists.get(f"{self.sender}/{year}")
        subject = f"The standing list for Capacity Year {year}"
        return Comparison(parts=(part(subject, command.templates, row and row.templates),))

    def _submission(self, command: SubmitAllocation) -> Comparison:
        provider, code, period = str(self.sender), command.facility, command.period
        twins = tuple(
            Twin(id=row.id, status=row.status)
            for row in self.held.allocations[code, period]
            if (row.recipient, row.credits) == (command.recipient, command.credits)
        )
        try:
            admit_submission(self.market, provider, command, self.now)
        except Refused as refusal:
            return Comparison(refusal=answer_for(None, refusal.outcome), twins=twins)
        position = self.held.positions.get(f"{code}/{period}/{provider}")
        position = position or unallocated(self.market, self.market.facility(code), period, provider)
        return Comparison(twins=twins, free=position.free, caveat=_MARGIN if is_month(period) else None)
