"""Long work is spread over many transactions, and comes out as it would in one. Slices are made tiny here."""

from collections import Counter
from itertools import count

import pytest

from rcm_allocations.handlers import excesses, ranges, standing_lists, windows
from rcm_cli import client
from rcm_contracts.topics import ALLOCATIONS
from rcm_runtime import work
from rcm_runtime.routing import lane_of
from tests.allocations.running import APRIL, open_april, outcomes, register, send
from tests.support.register import enter
from tests.support.waiting import eventually

DAYS = [f"2024-01-{day}" for day in range(15, 21)]
EVERY_DAY = {"first_day": DAYS[0], "last_day": DAYS[-1]}
SLICE = 3
NEIGHBOUR = next(
    code for n in count() if lane_of(ALLOCATIONS, code := f"P{n}") == lane_of(ALLOCATIONS, "GENCO")
)


@pytest.fixture
def overrides():
    return {"answer_seconds": 0.2}


@pytest.fixture(autouse=True)
def _tiny_slices(monkeypatch):
    monkeypatch.setattr(work, "EFFECTS_A_TRANSACTION", SLICE)
    monkeypatch.setattr(standing_lists, "TEMPLATES_A_SLICE", SLICE)
    monkeypatch.setattr(ranges, "WITHDRAWALS_A_SLICE", SLICE)
    monkeypatch.setattr(windows, "LAPSES_A_SLICE", SLICE)
    monkeypatch.setattr(excesses, "EXCESSES_A_SLICE", 2)


def transactions(stack, view):
    """How many rows of a view each of the service's transactions shows from now on, if it shows any."""
    sizes = []

    def note(done):
        if size := Counter(view for view, _ in done.effects.rows)[view]:
            sizes.append(size)

    stack.replicas["allocations"].lanes.after_commit.append(note)
    return sizes


async def hold_list(market, *credits, by="GENCO", facility="GT1"):
    templates = [{"facility": facility, "recipient": "RETAIL", "credits": each} for each in credits]
    assert (await market.do("set_standing_list", by=by, capacity_year=2023, templates=templates)).ok


async def convert(market, *credits):
    await register(market, "2024-01-12T09:00", 2023)
    await hold_list(market, *credits)
    await market.do("publish_day_windows", opens_days_before=10, **EVERY_DAY)


async def test_lists_are_converted_in_order_before_any_later_request(stack, market):
    await register(market, "2024-01-12T09:00", 2023)
    await enter(
        market,
        ("register_participant", {"participant": NEIGHBOUR, "name": "In the same lane"}),
        ("register_facility", {"facility": "GT2", "participant": NEIGHBOUR, "kind": "scheduled_generator"}),
        ("assign_credits", {"facility": "GT2", "capacity_year": 2023, "credits": 5}),
    )
    # The fourth and the seventh do not fit, and each is the first of its slice.
    await hold_list(market, 40, 30, 20, 15, 6, 4, 1)
    await hold_list(market, 5, by=NEIGHBOUR, facility="GT2")
    await stack.stop("allocations")
    await market.client("GENCO")
    await send(market, "publish_day_windows", opens_days_before=10, **EVERY_DAY)
    await eventually(lambda: market.show("windows"))
    terms = {"facility": "GT1", "recipient": "RETAIL", "credits": 2, "period": DAYS[-1]}
    late = await send(market, "submit_allocation", "GENCO", **terms)
    await send(market, "set_standing_list", "GENCO", capacity_year=2023, templates=[])
    await stack.start("allocations")
    sizes = transactions(stack, "allocations")

    assert [answer.reason for answer in await outcomes(market, [late])] == ["insufficient_credits"]
    rows = await market.show("allocations", origin="standing_list")
    daily = [(40, True), (30, True), (20, True), (15, False), (6, True), (4, True), (1, False), (5, True)]
    assert [(row["period"], row["credits"], row["status"] == "approved") for row in rows] == [
        (day, f"{credits}.000", fits) for day in DAYS for credits, fits in daily
    ]
    assert max(sizes) == SLICE
    assert len(await market.show("obligations", duty="convert_standing_lists", status="met")) == len(DAYS)


async def test_long_withdrawal_is_answered_once_it_is_whole(stack, market):
    await convert(market, 60, 40)
    sizes = transactions(stack, "allocations")
    terms = {"facility": "GT1", "recipient": "RETAIL", "credits": 100, "period": DAYS[-1]}
    sent = await send(market, "withdraw_allocation_range", "GENCO", facility="GT1", **EVERY_DAY)
    after = await send(market, "submit_allocation", "GENCO", **terms)

    (submission,) = await outcomes(market, [after])
    withdrawal = await client.decided(await market.client("GENCO"), sent)
    assert [len(day["allocations"]) for day in withdrawal.result["days"]] == [2] * len(DAYS)
    assert submission.ok
    assert sizes == [SLICE] * 4 + [1]
    assert [row["free"] for row in await market.show("positions")] == ["100.000"] * 5 + ["0.000"]
    history = await market.show("allocation_history", by="GENCO", change="allocation_withdrawn")
    assert [row["request"] for row in history] == [withdrawal.request] * 12
    assert len(await market.show("obligations", duty="notify_withdrawal", status="met")) == 12


async def test_long_withdrawal_that_overtakes_a_batch_is_finished_before_it(stack, market):
    await convert(market, 60, 40)
    await enter(
        market,
        ("register_participant", {"participant": NEIGHBOUR, "name": "In the same lane"}),
        ("register_facility", {"facility": "GT2", "participant": NEIGHBOUR, "kind": "scheduled_generator"}),
    )
    neighbour, _ = await market.client(NEIGHBOUR), await market.client("GENCO")
    await stack.stop("allocations")
    terms = {"facility": "GT2", "recipient": "RETAIL", "credits": 1, "period": DAYS[0]}
    batch = [{"command": "preview_allocation", "fields": terms}] * 100
    last = (await neighbour.post("/v1/batch", json={"commands": batch})).json()["answers"][-1]["request"]
    await client.post(market.operator, "/v1/clock", {"at": "2024-01-12T09:01"})
    sent = await send(market, "withdraw_allocation_range", "GENCO", facility="GT1", **EVERY_DAY)

    answered = []
    await stack.start("allocations")
    stack.replicas["allocations"].lanes.after_commit.append(
        lambda done: answered.extend(done.effects.outcomes)
    )
    await market.settle()
    assert answered.index(sent.request) < answered.index(last)
    history = await market.show("allocation_history", by="GENCO", change="allocation_withdrawn")
    assert {row["at"][11:16] for row in history} == {"09:01"}


async def test_days_are_amended_and_restored_a_book_at_a_time(stack, market):
    await convert(market, 60, 40)
    await market.at("2024-01-17T09:00")
    sizes = transactions(stack, "allocations")

    async def credits():
        return [row["credits"] for row in await market.show("allocations")]

    cut = await market.do("change_credits", facility="GT1", effective=DAYS[0], credits=50)
    assert await credits() == ["30.000", "20.000"] * 3 + ["60.000", "40.000"] * 3
    await market.at("2024-01-21T09:00")
    assert await credits() == ["30.000", "20.000"] * 6
    await market.do("undo", request=cut.request)
    assert await credits() == ["60.000", "40.000"] * 6
    assert sizes == [2] * 12


async def test_every_open_excess_follows_its_window(stack, market):
    await convert(market, 100)
    await market.do("change_credits", facility="GT1", effective=DAYS[0], credits=50)
    await market.do("set_parameters", effective="2024-01-01", parameters={"scheduling_days_before": 2})
    sizes = transactions(stack, "excesses")
    await market.do("publish_day_windows", opens_days_before=10, **EVERY_DAY)
    deadlines = [row["deadline"][:16] for row in await market.show("excesses")]
    assert deadlines == [f"2024-01-{day}T17:00" for day in range(13, 19)]
    assert sizes == [2, 2, 2]


async def test_every_submission_lapses(stack, market):
    await open_april(market, 10**6)
    await outcomes(
        market, [await send(market, "submit_allocation", "GENCO", credits=1, **APRIL) for _ in range(7)]
    )
    sizes = transactions(stack, "allocations")
    await market.at("2022-04-21T17:00")
    assert [row["status"] for row in await market.show("allocations")] == ["lapsed"] * 7
    assert [(row["submitted"], row["free"]) for row in await market.show("positions")] == [
        ("0.000", "100.000")
    ]
    assert sizes == [3, 3, 1]


async def test_backlog_of_ranges_takes_a_transaction_for_each(stack, market):
    await convert(market, 1)
    await stack.stop("allocations")
    terms = {"facility": "GT1", "recipient": "RETAIL", "credits": 1, **EVERY_DAY}
    commands = ["submit_allocation_range"] * 2 + ["preview_allocation_range"] * 2
    sent = [await send(market, command, "GENCO", **terms) for command in commands]
    await stack.start("allocations")
    answered = []
    stack.replicas["allocations"].lanes.after_commit.append(
        lambda done: answered.append(len(done.effects.outcomes))
    )
    assert all(answer.ok for answer in await outcomes(market, sent))
    assert [each for each in answered if each] == [1] * 4
