"""Every date, count and amount of every command, at its bounds, is refused at once or carried out.

The commands come from the catalogue, so a new one is tried with no change here.
"""

import json
from contextlib import asynccontextmanager
from datetime import datetime

import pytest

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market
from rcm_contracts.base import Role
from rcm_contracts.calendar import AWST, DAY, LAST_YEAR, capacity_year, month_of
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.checks import Check
from rcm_contracts.gateway import Answer
from rcm_contracts.topics import REGISTRY, SERVICES
from tests.bounds.variants import AMOUNT, COUNT, DATE, FIRST, HIGH, LAST, LOW, at_edges, edges_of
from tests.support.waiting import eventually

KNOWN = {
    "participant": "GENCO",
    "recipient": "RETAIL",
    "interpolate": True,
    "starts": "00:00",
    "ends": "23:30",
    "danger": "A storm",
    "purpose": {"verification"},
    "request": 10**6,
    "opens_days_before": 30,
    "outage_number": "1",
}
FACILITIES = {"GT": "scheduled_generator", "DSP": "demand_side_programme"}
CURVE = {"points": [[0, 120], [45, 96]], "interpolate": True}
CHECKS = {name: check for check in COMMANDS.values() if issubclass(check, Check) for name in check.kinds()}
LAST_INSTANT = datetime.max.replace(year=LAST_YEAR, tzinfo=AWST)
# A refusal would hide whether what these lead to can be stored, so they must be carried out.
REACHING_2100 = {
    "notify_activation",
    "publish_day_windows",
    "record_dispatch",
    "record_outage",
    "record_readings",
    "record_stem_shortfall",
    "schedule_test",
}


class Trial:
    """A market whose clock starts a week before the moment that its commands are usually about."""

    def __init__(self, market, moment):
        self.market, self.moment = market, moment
        # The commands that were carried out at the edges asked for or, with none, at the last date.
        self.carried_out = set()

    async def prepare(self):
        """Whatever of this lies outside the calendar, or in the other regime, is refused."""
        day, month, year = self.moment.date(), month_of(self.moment), capacity_year(self.moment)
        position = {"trading_limit": 10**13, "outstanding_amount": 0, "through": day - 9 * DAY}
        for participant in ("GENCO", "RETAIL"):
            await self.send("register_participant", participant=participant, name=participant)
            await self.send("record_position", participant=participant, **position)
        for code, kind in FACILITIES.items():
            facts = {"participant": "GENCO", "kind": kind, "curve": CURVE, "certified_hours": 24}
            await self.send("register_facility", facility=code, **facts)
            await self.send("assign_credits", facility=code, capacity_year=year, credits=100_000)
        await self.send("set_relevant_demand", facility="DSP", effective=FIRST.date(), mw=50)
        await self.send("set_price", capacity_year=year, monthly_price=10_000)
        await self.send("publish_day_windows", first_day=day, last_day=day, opens_days_before=7)
        await self.send("publish_month_window", month=month, opens=FIRST, closes=self.moment)
        await self.send("name_temperature_source", facility="GT", method="scada", source="Mast")
        for period in (day, month):
            terms = {"facility": "GT", "recipient": "GENCO", "period": str(period), "credits": 90_000}
            answer = await self.send("submit_allocation", **terms)
            await self.send("accept_allocation", allocation=answer.id)

    async def send(self, name, /, **fields):
        sender = await self.market.client("operator" if Role.OPERATOR in COMMANDS[name].roles else "GENCO")
        response = await client.post(sender, f"/v1/commands/{name}", fields)
        what = f"{name} {str(fields)[:500]}: {response.text[:500]}"
        assert response.status_code < 500, what
        answer = client.read(Answer, response)
        if answer.ok is None:
            await self.settle(what)
            answer = await client.decided(sender, answer)
        assert answer.ok is not None, what
        assert answer.reason != "unsupported", what
        return answer

    async def settle(self, what):
        async def has_stopped():
            status = await self.market.status(wait=1)
            # On a busy machine a slow transaction is listed too, and that passes.
            assert [cause for cause in status.blocked.values() if "taking too long" not in cause] == [], what
            return status.settled or await self.market.show("dead_letters")

        await eventually(has_stopped, 120)
        assert [letter["cause"] for letter in await self.market.show("dead_letters")] == [], what

    async def usual_values(self, name):
        """A set for each facility. A field such as `calibration` names the latest row of its view."""
        known = dict(KNOWN)
        for field in COMMANDS[name].model_fields:
            rows = await self.market.show(f"{field}s") if f"{field}s" in VIEWS else []
            if rows and "id" in rows[-1]:
                known[field] = rows[-1]["id"]
        return [known | {"facility": code, "kind": {kind, "forced"}} for code, kind in FACILITIES.items()]

    async def attempt(self, name, edges=None):
        """At the given edges, or at all of its own."""
        command, sent = COMMANDS[name], set()
        for known in await self.usual_values(name):
            for each in [edges] if edges else edges_of(command, self.moment, known):
                fields = at_edges(command, each, self.moment, known)
                if (text := json.dumps(fields)) in sent:
                    continue
                sent.add(text)
                if name in CHECKS and DATE in each:
                    await self.send(CHECKS[name].message_name, command=name, fields=fields)
                answer = await self.send(name, **fields)
                if answer.ok and (edges or each.get(DATE) == HIGH):
                    self.carried_out.add(name)
                if answer.ok and not edges:
                    await self.make_way(name, each, answer)
        await self.settle(name)

    async def make_way(self, name, edges, answer):
        """A pending test would have the next refused, and a year's outage would slow every later change."""
        if name in ("schedule_test", "notify_activation"):
            await self.send("cancel_test", test=answer.id, reason="It would hold up the next")
        elif COMMANDS[name].topic is REGISTRY and edges.get(COUNT) == HIGH:
            await self.settle(name)
            await self.send("undo", request=answer.request)

    async def wait(self, days):
        """Until some days after the usual moment, so that results are determined and statements issued."""
        await self.market.at(min(self.moment + days * DAY, LAST_INSTANT))
        await self.settle("the clock")

    async def read_every_view(self):
        for view in VIEWS:
            response = await self.market.operator.get(f"/v1/{view}", params={"totals": True})
            assert response.status_code < 500, view


@asynccontextmanager
async def trial_around(ground, moment):
    options = {"clock": moment - 7 * DAY, "set_up": False, "database_pool": 3, "answer_seconds": 2}
    async with empty_market(ground, **options) as stack, Driver(stack.url, stack.operator_token) as market:
        trial = Trial(market, moment)
        await trial.prepare()
        yield trial
        await trial.wait(days=32)
        await trial.read_every_view()


def commands_to(*topics):
    return [name for name, command in COMMANDS.items() if command.topic in topics]


@pytest.mark.parametrize("service", SERVICES)
async def test_each_field_at_each_bound(ground, service):
    names = commands_to(SERVICES[service])
    async with trial_around(ground, datetime(2024, 2, 15, 12, tzinfo=AWST)) as trial:
        for name in names:
            await trial.attempt(name)
    assert REACHING_2100.intersection(names) <= trial.carried_out


@pytest.mark.parametrize(
    ("moment", "amounts"),
    [
        pytest.param(FIRST + 7 * DAY, LOW, id="first week"),
        pytest.param(datetime(2022, 9, 30, 12, tzinfo=AWST), HIGH, id="monthly"),
        pytest.param(datetime(2098, 9, 30, 12, tzinfo=AWST), LOW, id="last day with credits"),
        pytest.param(LAST, HIGH, id="last week"),
    ],
)
async def test_market_in_which_every_amount_is_at_a_bound(ground, moment, amounts):
    """The register changes last, so that everything before is derived again from its extremes."""
    async with trial_around(ground, moment) as trial:
        for name in commands_to(*{*SERVICES.values()} - {REGISTRY}):
            await trial.attempt(name, {AMOUNT: amounts})
        await trial.wait(days=1)
        for name in commands_to(REGISTRY):
            await trial.attempt(name, {AMOUNT: amounts})
    assert {"record_dispatch", "record_outage", "schedule_test", "set_parameters"} <= trial.carried_out
