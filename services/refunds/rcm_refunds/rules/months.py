"""Which of the things recorded in a month are refunded, and under which clause."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import cache, partial

from rcm_contracts.facilities import FacilityKind
from rcm_contracts.refunds import Cause, RefundLine
from rcm_contracts.standing import Market
from rcm_refunds.rules.charges import Charge, Recorded
from rcm_refunds.rules.generators import charge_generation
from rcm_refunds.rules.loads import charge_load

_REFUNDED_BY: dict[Cause, FacilityKind] = {
    "forced_outage": FacilityKind.SCHEDULED_GENERATOR,
    "capacity_shortfall": FacilityKind.DEMAND_SIDE_PROGRAMME,
}


def is_liable(market: Market, participant: str, cause: Cause, code: str | None, day: date) -> bool:
    """Each owner refunds for its own days, by the facility's kind on the day (4.26.1, 4.26.1C)."""
    if code is None:
        return True
    if code not in market.facilities:
        return False
    then = market.facilities[code].on(day)
    return then.participant == participant and then.kind is _REFUNDED_BY[cause]


def charge_month(
    market: Market, participant: str, recorded: Iterable[Recorded]
) -> tuple[list[Charge], list[RefundLine]]:
    """4.26.2E: a charge for the participant's generators, one for each dispatched load, and their lines."""
    generation: list[Recorded] = []
    dispatched: dict[str, list[Recorded]] = defaultdict(list)
    liable = cache(partial(is_liable, market, participant))
    for interval in sorted(recorded, key=lambda r: (r.cause, r.facility or "", r.start)):
        if interval.is_withdrawn or not liable(interval.cause, interval.facility, interval.day):
            continue
        if interval.facility and interval.cause == "capacity_shortfall":
            dispatched[interval.facility].append(interval)
        else:
            generation.append(interval)

    charged = [charge_generation(market, participant, generation)] if generation else []
    charged += [charge_load(market, market.facilities[load], part) for load, part in dispatched.items()]
    return [charge for charge, _ in charged], [p.line for _, priced in charged for p in priced]
