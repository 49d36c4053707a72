"""The auditor is worth believing only if it notices real damage. So break real services, and run the load."""

import asyncio
from contextlib import aclosing
from functools import partial

import pytest

from rcm_contracts.notifications import Event
from rcm_prudential import store as prudential
from rcm_runtime import waiting
from rcm_runtime.work import Work
from tests.faults.auditor import audit
from tests.faults.evidence import PROVIDERS, START, Evidence
from tests.faults.load.clients import Clients
from tests.faults.load.monthly import MonthlyLoad
from tests.support.waiting import eventually

THREE_WAIT = "SELECT count(*) = 3 FROM waiting"


@pytest.fixture
def overrides():
    return {"clock": START}


async def findings(stack):
    clients = Clients(lambda: [stack.url], stack.operator_token, Evidence(), seed=0)
    provider, recipient = PROVIDERS[:2]
    terms = {"facility": f"{provider}_GT", "recipient": recipient, "period": "2022-04", "credits": "30"}
    async with aclosing(clients.http):
        await MonthlyLoad(clients).set_up()
        # Received while the margin checks cannot be made. There are credits for three, and margin for one.
        await stack.stop("prudential")
        submitting = asyncio.gather(*(clients.send(provider, "submit_allocation", **terms) for _ in range(4)))
        await eventually(lambda: stack.replicas["allocations"].pool.fetchval(THREE_WAIT))
        await stack.start("prudential")
        for sent in await submitting:
            await eventually(partial(clients.is_decided, sent))
            if sent.answers[-1]["ok"]:
                await clients.send(recipient, "accept_allocation", allocation=sent.answers[-1]["id"])
        await clients.call("operator", "GET", "/v1/status", params={"wait": 60}, timeout=70)
        await clients.collect()
    return audit(clients.evidence, parts=["monthly"])


async def test_the_auditor_notices_a_queue_that_is_served_backwards(stack, monkeypatch):
    monkeypatch.setattr(waiting, "_FIRST_OF_EACH", waiting._FIRST_OF_EACH.replace("min(", "max("))
    assert "order_of_receipt" in await findings(stack)


async def test_the_auditor_notices_bookings_that_are_lost(stack, monkeypatch):
    async def forget(*_):
        pass

    monkeypatch.setattr(prudential, "add_bookings", forget)
    assert (await findings(stack)).keys() == {"margins_saw_every_booking"}


async def test_the_auditor_notices_messages_that_take_effect_twice(stack, monkeypatch):
    send = Work.send

    def send_events_twice(work, message):
        for _ in range(2 if isinstance(message, Event) else 1):
            send(work, message)

    monkeypatch.setattr(Work, "send", send_events_twice)
    assert (await findings(stack)).keys() == {"notices_once"}
