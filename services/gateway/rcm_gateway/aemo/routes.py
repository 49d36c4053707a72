"""The eight routes."""

from collections.abc import Mapping
from typing import Annotated, TypeVar

from fastapi import APIRouter, Path, Request, Response
from pydantic import BaseModel

from rcm_contracts.allocations import (
    AllocationRow,
    SetStandingList,
    StandingListRow,
    SubmitAllocation,
    WithdrawAllocation,
)
from rcm_contracts.calendar import DAY, CapacityYear, Day, first_day, is_month
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.registry_views import WindowRow
from rcm_contracts.timeline import DayRange
from rcm_gateway.aemo import models, sending, showing, store
from rcm_gateway.aemo.callers import Caller, as_party
from rcm_gateway.aemo.declaring import FAILURES, declared
from rcm_gateway.aemo.envelope import ROOT, AemoReply, long_reply, reply, transaction_of
from rcm_gateway.api.common import TheGateway, read_model, validated
from rcm_gateway.api.views import single_valued
from rcm_gateway.gateway import Gateway
from rcm_gateway.intake import command_for
from rcm_gateway.journal import Order

M = TypeVar("M", bound=BaseModel)

router = APIRouter(
    prefix=f"{ROOT}api/v4/capacityCreditAllocations", tags=["AEMO's routes"], responses=FAILURES
)

TradingDay = Annotated[Day, Path(alias="tradingDay")]
Year = Annotated[CapacityYear, Path(alias="capacityYear")]
Nothing = AemoReply[models.AemoNothing]
Allocations = AemoReply[models.AemoAllocations]


@router.post(
    "/peak/{tradingDay}/submit",
    **declared("submit", body=models.AemoSubmission, gives=AemoReply[models.AemoAllocation]),
)
async def submit(day: TradingDay, request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """As submit_allocation. A rejection is 200, with the status REJECTED."""
    command_for(sender, SubmitAllocation.message_name)
    given = await read_model(request, sender, models.AemoSubmission)
    answer = await sending.send_once(
        gateway,
        sender,
        SubmitAllocation(**dict(given.template()), period=day.isoformat()),
        transaction=transaction_of(request),
        labels=[_label(given, order=1)],
    )
    if answer.id is None:
        raise sending.refusal(answer)
    rows = await gateway.views.rows(sender, AllocationRow, id=answer.id)
    (allocation,) = await showing.allocations(gateway, rows)
    return reply(request, allocation)


@router.put("/peak/{id}/withdraw", **declared("withdraw", gives=Nothing))
async def withdraw(
    id: Annotated[models.Int32, Path()], request: Request, sender: Caller, gateway: TheGateway
) -> Response:
    """As withdraw_allocation."""
    command_for(sender, WithdrawAllocation.message_name)
    allocation = await store.allocation_with(gateway.replica.pool, id)
    # Asked here, because the journal and the service's refusal would both tell a stranger that it exists.
    if not (allocation and await gateway.views.rows(sender, AllocationRow, id=allocation)):
        raise Refused("not_found", f"{sender} has no allocation {id}.")
    command = WithdrawAllocation(allocation=allocation)
    answer = await sending.send_once(gateway, sender, command, transaction=transaction_of(request))
    if not answer.ok:
        raise sending.refusal(answer)
    return reply(request, models.AemoNothing())


@router.get("/peak/submitted", **declared("submitted", query=models.DaysQuery, gives=Allocations))
async def submitted(request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """The sender's daily submissions, whatever became of them."""
    return await _allocations(request, sender, gateway, side="provider", only={})


@router.get("/peak/received", **declared("received", query=models.DaysQuery, gives=Allocations))
async def received(request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """The approved daily allocations to the sender."""
    return await _allocations(request, sender, gateway, side="recipient", only={"status": "approved"})


@router.post(
    "/peak/{capacityYear}/standing", **declared("set_standing", body=models.AemoTemplates, gives=Nothing)
)
async def set_standing(year: Year, request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """As set_standing_list."""
    command_for(sender, SetStandingList.message_name)
    given = (await read_model(request, sender, models.AemoTemplates)).root
    given.sort(key=lambda each: each.order)
    command = SetStandingList(capacity_year=year, templates=tuple(each.template() for each in given))
    # With no key: to set a list twice does no harm, and to take it for a repeat could leave another in force.
    answer = await sending.send(gateway, sender, Order(command), [_label(each, each.order) for each in given])
    if not answer.ok:
        raise sending.refusal(answer)
    return reply(request, models.AemoNothing())


@router.get(
    "/peak/{capacityYear}/standing",
    **declared("standing", query=models.ParticipantQuery, gives=AemoReply[models.AemoStandingLists]),
)
async def standing(year: Year, request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """The sender's standing list, if it has one."""
    code = _query(models.ParticipantQuery, request).participant_code
    whose = as_party("participant", reader=sender, asked_about=code)
    rows = await gateway.views.rows(sender, StandingListRow, capacity_year=year, **whose)
    lists = await showing.standing_lists(gateway.replica.pool, rows)
    return reply(request, models.AemoStandingLists(standing_submissions=lists))


@router.get("/window/{tradingDay}", **declared("window", gives=AemoReply[models.AemoWindow]))
async def window(day: TradingDay, request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """When a day's window opens and closes."""
    rows = await gateway.views.rows(sender, WindowRow, period=day.isoformat())
    if not rows:
        raise Refused("not_found", f"No window has been published for {day}.")
    opens, closes = rows[0].opens, rows[0].closes
    return reply(request, models.AemoWindow(trading_day=day, cca_window_open=opens, cca_window_close=closes))


@router.get(
    "/{capacityYear}/openTradingDays",
    **declared("open_trading_days", query=models.AsAtQuery, gives=AemoReply[models.AemoOpenDays]),
)
async def open_trading_days(year: Year, request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """The days of a Capacity Year whose windows, as now published, are open at a time."""
    now, _ = await gateway.standing()
    moment, days = _query(models.AsAtQuery, request).as_at or now, DayRange.of_year(year)
    in_year = {"period.from": days.first.isoformat(), "period.to": (days.end - DAY).isoformat()}
    windows = [
        row for row in await gateway.views.rows(sender, WindowRow, **in_year) if not is_month(row.period)
    ]
    open_days = [first_day(row.period) for row in windows if row.opens <= moment < row.closes]
    return reply(request, models.AemoOpenDays(open_trading_days=open_days))


async def _allocations(
    request: Request, sender: Sender, gateway: Gateway, *, side: str, only: Mapping[str, str]
) -> Response:
    query = _query(models.DaysQuery, request)
    bounds = {"period.from": query.trading_day_from, "period.to": query.trading_day_to}
    filters = {name: day.isoformat() for name, day in bounds.items() if day}
    filters |= as_party(side, reader=sender, asked_about=query.participant_code)
    gateway.workload.admit_heavy(sender)
    async with gateway.workload.bulk.of(sender):
        found = await showing.listed(gateway, sender, filters | dict(only))
        return await long_reply(request, gateway.pacer, "allocations", found)


def _query(model: type[M], request: Request) -> M:
    """A generated client may send a blank for what it leaves out."""
    return validated(model, {name: text for name, text in single_valued(request).items() if text})


def _label(given: models.AemoSubmission, order: int) -> store.Label:
    return store.Label(
        facility=given.entity_code,
        recipient=given.target_participant_code,
        entity_type=given.entity_type,
        order=order,
    )
