"""Editing participants and their positions, prices, windows, holidays and parameters."""

from datetime import date

from pydantic_core import to_jsonable_python

from rcm_contracts.calendar import DAY, FIRST_YEAR, calendar_date, first_day, is_month
from rcm_contracts.outcomes import Refused
from rcm_contracts.parameters import Parameters
from rcm_contracts.prudential import MarginRow, RecordPosition, SetTradingLimit
from rcm_contracts.registry import (
    PublishDayWindows,
    PublishMonthWindow,
    RegisterParticipant,
    SetHoliday,
    SetParameters,
    SetPrice,
)
from rcm_contracts.registry_views import HolidayRow, ParticipantRow, PriceRow, WindowRow
from rcm_gateway.console import wording
from rcm_gateway.console.editing.edit import (
    Edit,
    Fields,
    Proposal,
    Question,
    Version,
    day_asked,
    from_day,
    suggested,
)
from rcm_gateway.console.links import url
from rcm_gateway.console.visit import Visit

# No command can name an earlier day.
_FIRST_DAY = date(FIRST_YEAR, 1, 1)


async def participant(visit: Visit) -> Edit:
    row = await visit.one(ParticipantRow, participant=visit.query.get("participant", ""))
    named = {"participant": row.participant, "name": row.name}
    return Edit(
        title=f"Edit {row.participant}",
        about="These are not dated. Only what you change is sent. Empty a field to clear it.",
        page="/participants",
        contract=RegisterParticipant,
        present={"name": row.name, "email": row.email, "webhook": row.webhook},
        propose=lambda changes, _: Proposal(RegisterParticipant, {**named, **changes}),
    )


async def position(visit: Visit) -> Edit:
    row = await visit.one(MarginRow, participant=visit.query.get("participant", ""))
    present = {"trading_limit": row.trading_limit, "outstanding_amount": row.last_calculated}

    def propose(changes: Fields, through: date | None) -> Proposal:
        given = {"participant": row.participant, **changes}
        # A run would also start the updated Outstanding Amount afresh.
        if through is None and "outstanding_amount" not in changes:
            return Proposal(SetTradingLimit, given)
        return Proposal(RecordPosition, {**present, **given, "through": through or row.through})

    return Edit(
        title=f"Edit {row.participant}'s position",
        about=f"The Outstanding Amount is as the run through {wording.day(row.through)} gave it.",
        page="/margins",
        contract=RecordPosition,
        present=present,
        propose=propose,
        question=Question(
            change="It is a new run",
            change_hint="The run with the latest day governs.",
            day="Last Trading Day that it covered",
            suggested=visit.today - DAY,
            correction="This run was wrong, or only the Trading Limit changes",
            correction_hint="Margin checks that have been made stand.",
        ),
        is_one_value=True,
    )


async def price(visit: Visit) -> Edit:
    facility = visit.query.get("facility")
    rows = await visit.gateway.views.rows(
        visit.sender, PriceRow, capacity_year=visit.query.get("capacity_year", "")
    )
    row = next((each for each in rows if each.facility == facility), None)
    if row is None:
        raise Refused("not_found", "No such price has been set.")
    named = {"capacity_year": row.capacity_year, **({"facility": facility} if facility else {})}
    whose = f"{facility}'s" if facility else "the general"
    return Edit(
        title=f"Edit {whose} price for {wording.capacity_year(row.capacity_year)}",
        about="Dollars a credit a month, ex GST. A price holds for its whole Capacity Year, past days too.",
        page="/prices",
        contract=SetPrice,
        present={"monthly_price": row.monthly_price},
        propose=lambda changes, _: Proposal(SetPrice, {**named, **changes}),
    )


async def window(visit: Visit) -> Edit:
    row = await visit.one(WindowRow, period=visit.query.get("period", ""))
    kind: type[PublishMonthWindow | PublishDayWindows]
    if is_month(row.period):
        kind, named = PublishMonthWindow, {"month": row.period}
        present: Fields = {"opens": row.opens, "closes": row.closes}
        about = "New times take effect at once. It cannot close before a submission that it has taken."
    else:
        kind, named = PublishDayWindows, {"first_day": row.period, "last_day": row.period}
        present = {"opens_days_before": (first_day(row.period) - calendar_date(row.opens)).days}
        about = "It opens at 08:00, and closes at 17:00 on the Scheduling Day."
    return Edit(
        title=f"Edit the window for {wording.period(row.period)}",
        about=about,
        page="/windows",
        contract=kind,
        present=present,
        propose=lambda changes, _: Proposal(kind, {**named, **present, **changes}),
    )


async def holiday(visit: Visit) -> Edit:
    row = await visit.one(HolidayRow, day=day_asked(visit))
    return Edit(
        title=f"Edit {wording.day(row.day)}",
        about="Is it a public holiday? A change can put back an open deadline, and brings none forward.",
        page="/holidays",
        contract=SetHoliday,
        present={"holiday": row.holiday},
        propose=lambda changes, _: Proposal(SetHoliday, {"day": row.day, **changes}),
    )


async def parameter(visit: Visit) -> Edit:
    name, day, market = visit.query.get("name", ""), day_asked(visit), visit.market
    if name not in Parameters.model_fields:
        raise Refused("not_found", "There is no such parameter.")
    firsts = sorted(
        {_FIRST_DAY, *(d for d, change in market.parameter_changes.items() if name in change.values)}
    )
    since = max(first for first in firsts if first <= day)
    present = {name: to_jsonable_python(getattr(market.parameters(day), name))}

    def propose(changes: Fields, effective: date | None) -> Proposal:
        return Proposal(
            SetParameters, {"effective": effective or since, "parameters": {**present, **changes}}
        )

    def days_from(first: date) -> str:
        return from_day(None if first == _FIRST_DAY else first)

    return Edit(
        title=f"Edit {wording.label(name)}",
        about=f"As it is on {wording.day(day)}. The other parameters stay as they are.",
        page="/parameters",
        contract=Parameters,
        present=present,
        propose=propose,
        question=Question(
            change_hint="It holds until its next dated value. Earlier days keep what they have.",
            correction_hint=f"Replaces the value that holds f{days_from(since)[1:]}.",
            suggested=suggested(visit, day),
        ),
        is_one_value=True,
        versions=[
            Version(
                days=days_from(first),
                value=""
                if name == "refund_table"
                else wording.shown(getattr(market.parameters(first), name)),
                address=url("/edit/parameter", name=name, day=first),
                is_shown=first == since,
            )
            for first in firsts
        ],
    )
