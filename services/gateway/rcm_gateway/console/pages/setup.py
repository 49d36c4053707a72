"""The operator's set-up checklist."""

from dataclasses import dataclass, replace

from starlette.responses import Response

from rcm_contracts.gateway import TokenRow
from rcm_contracts.prudential import MarginRow
from rcm_contracts.registry_views import EntryRow
from rcm_gateway.console.checklist import trading, verifying
from rcm_gateway.console.checklist.model import Facts, Step
from rcm_gateway.console.visit import Visit


@dataclass(frozen=True)
class Checklist:
    trading: list[Step]
    verifying: list[Step]
    warnings: list[Step]

    @property
    def steps(self) -> list[Step]:
        return self.trading + self.verifying

    @property
    def left(self) -> list[Step]:
        return [step for step in self.steps if not step.done]

    @property
    def can_trade(self) -> bool:
        return all(step.done for step in self.trading)


async def setup(visit: Visit) -> Response:
    return visit.show("setup.html", checklist=await checklist_for(visit))


async def checklist_for(visit: Visit) -> Checklist:
    """For the operator alone: it reads all of the standing data."""
    _, market = await visit.gateway.standing()
    facts = Facts(
        market=market,
        now=visit.now,
        with_token=await _with_token(visit),
        with_run={row.participant for row in await visit.every(MarginRow)},
    )
    possible = [facility.facility for facility in verifying.possible_batteries(facts)]
    facts = replace(facts, not_batteries=[code for code in possible if await _has_no_storage(visit, code)])
    return Checklist(trading.steps(facts), verifying.steps(facts), list(trading.warnings(facts)))


async def _with_token(visit: Visit) -> set[str]:
    wall_clock = await visit.gateway.clock.time()
    tokens = await visit.every(TokenRow, revoked=False)
    live = [token for token in tokens if token.expires_at is None or token.expires_at > wall_clock]
    return {token.participant for token in live if token.participant and not token.read_only}


async def _has_no_storage(visit: Visit, facility: str) -> bool:
    """Clearing a duration that was never set changes no fact, so only the register's entry shows it."""
    entries = await visit.every(EntryRow, facility=facility, command="register_facility", undone=False)
    return any(("storage_intervals", None) in entry.fields.items() for entry in entries)
