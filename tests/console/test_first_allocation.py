"""From an empty market to its first allocation, in Chromium, by the checklist's own links."""

import re
from datetime import datetime

import pytest
from playwright.async_api import expect

from rcm_cli.embedded.stack import empty_market
from rcm_contracts.calendar import AWST
from tests.console.test_journeys import confirm, done, follow, press, row

pytestmark = [pytest.mark.browser, pytest.mark.asyncio(loop_scope="session")]

REGISTER = b"""Participant Code,Participant Name,Facility Code,Facility Class
KARRI,Karri Power,KARRI_GT1,Scheduled Facility
KARRI,Karri Power,KARRI_ESR1,Scheduled Facility
TUART,Tuart Energy,TUART_ESR1,Scheduled Facility
"""


async def sign_in(context, token):
    page = await context.new_page()
    await page.goto("/")
    await page.get_by_label("Access token").fill(token)
    await press(page, "Sign in")
    return page


async def answer(page, link, fields, choices=()):
    """Follow one of the checklist's links, add what it left blank, and come back."""
    await follow(page, link)
    for label, text in fields.items():
        await page.get_by_role("main").get_by_label(re.compile(f"^{label}")).fill(text)
    for label, option in choices:
        await page.get_by_label(label).select_option(option)
    await press(page, "Continue")
    await confirm(page)
    await expect(page.get_by_role("heading", level=1)).to_have_text("Set-up")


async def set_up(page):
    """Gives the token that it issues."""
    await expect(page.get_by_text("The market is not ready to trade.")).to_be_visible()
    await expect(page.get_by_text("Nothing is late")).to_have_count(0)
    await follow(page, "Import the register")
    await page.get_by_label("Files").set_input_files(
        {"name": "f.csv", "mimeType": "text/csv", "buffer": REGISTER}
    )
    await press(page, "Upload")
    await follow(page, "Set-up")
    await answer(page, "Assign credits", {"Facility": "KARRI_GT1", "Credits": "100"})
    await answer(page, "Set the price", {"Monthly price": "$12,600.00"})
    await answer(page, "Publish days", {"Opens days before": "3"})
    await answer(page, "Give its duration (KARRI_ESR1)", {"Storage intervals": "8"})
    await answer(page, "Not a battery (TUART_ESR1)", {})
    await answer(page, "Enter KARRI_GT1's", {"Points": "0, 110\n45, 95"}, [("Interpolate", "Yes")])
    await answer(page, "Use two intervals", {})
    await follow(page, "Issue a token")
    await press(page, "Issue the token")
    token = await page.locator(".secret").inner_text()
    await follow(page, "Set-up")
    await expect(page.get_by_text("The market can trade and verify.")).to_be_visible()
    await expect(page.get_by_text("passes on 2 intervals")).to_be_visible()
    await follow(page, "Overview")
    await expect(page.locator(".steps")).to_have_count(0)
    return token


async def test_checklist_alone_takes_an_empty_market_to_its_first_allocation(ground, chromium):
    async with empty_market(ground, clock=datetime(2026, 11, 2, 9, tzinfo=AWST)) as stack:
        options = {"base_url": stack.url, "java_script_enabled": False}
        async with await chromium.new_context(**options) as context:
            token = await set_up(await sign_in(context, stack.operator_token))
        async with await chromium.new_context(**options) as context:
            page = await sign_in(context, token)
            await follow(page, "Position")
            await follow(row(page, "KARRI_GT1"), "Allocate")
            await page.get_by_label("Recipient").select_option("TUART")
            await page.get_by_label("Credits").fill("40")
            await press(page, "Submit")
            await done(page)
            await follow(page, "Position")
            await expect(row(page, "KARRI_GT1")).to_contain_text("60.000")
