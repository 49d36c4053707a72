"""Which of the things recorded in a month are refunded, and under which clause."""

from collections import defaultdict
from collections.abc import Iterable

from rcm_contracts.facilities import FacilityKind
from rcm_contracts.refunds import RefundLine
from rcm_contracts.standing import Market
from rcm_refunds.rules.charges import Charge, Recorded
from rcm_refunds.rules.generators import charge_generation
from rcm_refunds.rules.loads import charge_load


def charge_month(
    market: Market, participant: str, recorded: Iterable[Recorded]
) -> tuple[list[Charge], list[RefundLine]]:
    """4.26.2E: a charge for the participant's generators, one for each dispatched load, and their lines."""
    generation: list[Recorded] = []
    dispatched: dict[str, list[Recorded]] = defaultdict(list)
    for interval in sorted(recorded, key=lambda r: (r.cause, r.facility or "", r.start)):
        facility = market.facilities.get(interval.facility or "")
        match interval.cause, facility and facility.kind:
            case ("net_stem_shortfall", _) | ("forced_outage", FacilityKind.SCHEDULED_GENERATOR):
                generation.append(interval)
            # An instruction to decrease by nothing withdraws the one that it replaces.
            case "capacity_shortfall", FacilityKind.DEMAND_SIDE_PROGRAMME if facility and interval.mw:
                dispatched[facility.facility].append(interval)

    charged = [charge_generation(market, participant, generation)] if generation else []
    charged += [charge_load(market, market.facilities[load], part) for load, part in dispatched.items()]
    return [charge for charge, _ in charged], [p.line for _, priced in charged for p in priced]
