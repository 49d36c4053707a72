"""Both roles' main journeys in Chromium, with JavaScript off unless a test needs it."""

from contextlib import asynccontextmanager

import pytest
from playwright.async_api import expect

from tests.console.visitors import HOSTILE, crawl, signed_in
from tests.support.waiting import eventually

pytestmark = [pytest.mark.browser, pytest.mark.asyncio(loop_scope="session")]

PHONE = {"width": 360, "height": 740}


@pytest.fixture
def browse(chromium, demo):
    @asynccontextmanager
    async def as_(who, **options):
        options = {"base_url": demo.url, "java_script_enabled": False} | options
        async with await chromium.new_context(**options) as context:
            page, troubles = await context.new_page(), []
            page.on("console", lambda m: "Content Security Policy" in m.text and troubles.append(m.text))
            page.on("request", lambda r: r.url.startswith((demo.url, "data:")) or troubles.append(r.url))
            await page.goto("/")
            await page.get_by_label("Access token").fill(await demo.token(who))
            await press(page, "Sign in")
            await page.wait_for_url("/")
            yield page
            assert troubles == []

    return as_


async def press(where, name):
    await where.get_by_role("button", name=name, exact=True).click()


async def follow(where, name):
    await where.get_by_role("link", name=name, exact=True).first.click()


async def done(page, words=""):
    await expect(page.get_by_role("status")).to_contain_text("Done.")
    await expect(page.get_by_role("status")).to_contain_text(words)


async def confirm(page):
    await expect(page.get_by_text("Nothing changes until you confirm.")).to_be_visible()
    await press(page, "Confirm")


def row(page, text):
    return page.get_by_role("row").filter(has_text=text)


async def test_allocation_is_previewed_submitted_accepted_and_reversed(browse):
    async with browse("KARRI") as provider, browse("WANDOO") as recipient:
        await follow(provider, "Position")
        await follow(provider, "September 2023")
        await follow(row(provider, "KARRI_GT1"), "Allocate")
        await provider.get_by_label("Recipient").select_option("WANDOO")
        await provider.get_by_label("Credits").fill("10")
        await press(provider, "Preview")
        # 10 credits x 26 days x 1.1 x $12,000 / 30.
        await expect(provider.get_by_role("status")).to_contain_text("$114,400.00")
        await press(provider, "Submit")
        await done(provider, "waits for WANDOO")
        await provider.get_by_role("status").get_by_text("Why").click()
        await expect(provider.get_by_role("status").get_by_text("Monthly 4.1.3")).to_be_visible()

        await recipient.reload()
        await follow(row(recipient, "10.000"), "Accept")
        await confirm(recipient)
        await done(recipient, "counts in settlement")
        await provider.reload()
        await follow(provider, "Request reversal")
        await confirm(provider)
        await done(provider, "asked to reverse")
        await recipient.reload()
        await follow(row(recipient, "10.000"), "Agree to reversal")
        await confirm(recipient)
        await done(recipient, "is reversed")


async def test_days_allocation_is_found_and_withdrawn_by_keyboard(browse, demo):
    allocation = (await demo.show("allocations", period="2023-10-04"))[0]["id"]
    async with browse("KARRI") as page:
        await page.keyboard.press("Tab")
        await expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
        for key in ("Tab", "Tab"):
            await page.keyboard.press(key)
        await page.keyboard.type(f"{allocation}\n")
        await expect(page.get_by_role("heading", level=1)).to_have_text(f"Allocation {allocation}")
        for key in ("Tab", "Enter", "Tab", "Tab", "Enter"):
            await page.keyboard.press(key)
        await expect(page.get_by_role("heading", level=1)).to_have_text("Withdraw allocation?")
        assert (await demo.show("allocations", id=allocation))[0]["status"] == "approved"
        for key in ("Tab", "Enter", "Tab", "Tab", "Tab", "Tab", "Enter"):
            await page.keyboard.press(key)
        await done(page, "is withdrawn")


async def test_amendment_that_misses_is_kept_and_then_put_right(browse):
    async with browse("KARRI") as page:
        await follow(page, "Amend")
        await page.get_by_label("to WANDOO").fill("95")
        await press(page, "Continue")
        await confirm(page)
        await expect(page.get_by_role("alert")).to_contain_text("145")
        await expect(page.get_by_label("to WANDOO")).to_have_value("95")
        await page.get_by_label("to TUART").fill("49")
        await press(page, "Continue")
        await expect(row(page, "WANDOO")).to_contain_text("95")
        await confirm(page)
        await done(page)
        await expect(row(page, "TUART")).to_contain_text("49.000")


async def test_standing_list_is_edited_and_enter_saves_it(browse, demo):
    async with browse("KARRI") as page:
        await follow(page, "Standing list")
        await press(page, "Remove row 2")
        await press(page, "Add a row")
        await page.get_by_label("Facility, row 3").select_option("KARRI_GT1")
        await page.get_by_label("Recipient, row 3").select_option("TUART")
        await press(page, "Move up row 3")
        await page.get_by_label("Credits, row 2").fill("7.5")
        await page.get_by_label("Credits, row 2").press("Enter")
        await done(page)
    (held,) = await demo.show("standing_lists", by="KARRI")
    assert [each["credits"] for each in held["templates"]] == ["90.000", "7.500", "60.000"]


async def test_programme_notifies_an_activation_and_reads_its_refund_on_a_phone(browse):
    async with browse("BANKSIA", viewport=PHONE) as page:
        await expect(page.get_by_role("navigation", name="Main")).to_be_hidden()
        await press(page, "Menu")
        await follow(page, "Facilities")
        await follow(page, "BANKSIA_DSP1")
        await follow(page, "Notify an activation")
        await page.get_by_label("Purpose").select_option("Observation")
        await page.get_by_label("Intervals").fill("2")
        await page.get_by_label("Expected reduction").fill("20")
        await page.get_by_label("Start").fill("2023-09-28T14:00")
        await press(page, "Notify activation")
        await expect(page.get_by_role("alert")).to_contain_text("Business Days")
        await page.get_by_label("Start").fill("2023-11-06T14:00")
        await press(page, "Notify activation")
        await done(page)
        await press(page, "Menu")
        await follow(page, "Refunds")
        await follow(page, "August 2023")
        # It was 5, 1.6 and 0.4 MW short, at 12 x $12,000 / (2 x 200 hours) each.
        await expect(page.locator(".tile").first).to_contain_text("$2,520.00")


async def test_review_and_retest_are_asked_for_and_the_review_decided(browse, demo):
    (test,) = await demo.show("tests", facility="KARRI_GT1", kind="second")
    async with browse("KARRI") as page:
        await page.goto(f"/tests/{test['id']}")
        await expect(page.get_by_role("img", name="met the Required Level in 0 of 3")).to_be_visible()
        await follow(page, "Ask for a re-test")
        await press(page, "Request re-test")
        await done(page)
        await page.goto(f"/tests/{(await demo.show('tests', facility='KARRI_GT1'))[0]['id']}")
        await follow(page, "Ask for a review")
        await page.get_by_label("Reason").fill("The meter was wrong.")
        await press(page, "Request review")
        await done(page)
    async with browse("operator") as page:
        await follow(page.get_by_role("listitem").filter(has_text="Review of KARRI_GT1"), "Decide")
        await expect(page.get_by_text("The meter was wrong.")).to_be_visible()
        await page.get_by_label("Decision").select_option("No error")
        await page.get_by_label("Reason").fill("The meter was checked.")
        await press(page, "Continue")
        await confirm(page)
        await done(page)
    assert [r["decision"] for r in await demo.show("reviews", facility="KARRI_GT1")] == ["no_error"]


async def test_operator_clears_the_overview(browse):
    async with browse("operator") as page:
        await follow(row(page, "2023-Q2"), "Publish")
        await press(page, "Continue")
        await confirm(page)
        await done(page)
        await follow(page, "Overview")
        await follow(page.get_by_role("listitem").filter(has_text="second test"), "Schedule")
        await expect(page.get_by_label("Fuel")).to_have_value("distillate")
        await page.get_by_label("Start").fill("2023-10-03T14:00")
        await page.get_by_label("Intervals").fill("4")
        await press(page, "Schedule test")
        await expect(page.get_by_role("heading", level=1)).to_have_text("Second test of KARRI_GT2")
        await follow(page, "Overview")
        await follow(page, "New curve for JARRAH_CCG1")
        await expect(page.get_by_role("img", name="245 MW at 45 °C")).to_be_visible()
        await follow(page, "Decide")
        await page.get_by_label("Decision").select_option("Accept")
        await press(page, "Continue")
        await confirm(page)
        await done(page, "2023-10-01")
        await follow(page, "Overview")
        for gone in ("2023-Q2", "New curve for"):
            await expect(page.get_by_text(gone)).to_have_count(0)
        await expect(page.get_by_role("listitem").filter(has_text="second test")).to_have_count(0)


async def test_slip_is_seen_on_the_check_page_confirmed_and_undone(browse, demo):
    async def credits():
        allocations = await demo.show("allocations", facility="KARRI_GT1", period="2023-10-03")
        (held,) = await demo.show("credits", facility="KARRI_GT1", period="2023-10-03")
        return held["held"], [each["credits"] for each in allocations]

    before = await credits()
    async with browse("operator") as page:
        await page.goto("/edit/credits?facility=KARRI_GT1&day=2023-10-03")
        field = page.get_by_label("Credits", exact=True)
        await expect(field).to_have_value(before[0])
        await field.fill("1.5")
        await page.get_by_label("It was wrong all along").check()
        await press(page, "Continue")
        await expect(row(page, "1.500")).to_contain_text(f"{before[0]} 1.500 1 Oct 2023 to 30 Sep 2024")
        assert await credits() == before

        await page.go_back()
        await expect(field).to_have_value("1.5")
        await press(page, "Continue")
        await confirm(page)
        await done(page, "1.500 credits")
        assert (await credits())[0] == "1.500"
        await eventually(lambda: demo.show("effects", caused_by=page.url.rpartition("/")[2]))
        await page.reload()
        await expect(row(page, "Notice sent").first).to_be_visible()

        await follow(page, "Undo")
        await press(page, "Continue")
        await expect(row(page, "1.500")).to_contain_text(f"1.500 {before[0]}")
        await confirm(page)
        await done(page, "is undone")
    assert await credits() == before


async def test_operator_uploads_resends_and_moves_the_clock(browse, demo, hook):
    table = b"Facility,Start,Temperature\nKARRI_GT1,2023-09-20 14:00,21.5\n"
    async with browse("operator") as page:
        await follow(page, "Uploads")
        await page.get_by_label("File").set_input_files(
            {"name": "t.csv", "mimeType": "text/csv", "buffer": table}
        )
        await press(page, "Upload")
        await expect(page.get_by_role("heading", level=1)).to_have_text("t.csv")
        assert (await demo.show("metering", facility="KARRI_GT1", day="2023-09-20"))[0]["temperatures"] == 1

        hook.status = 204
        await follow(page, "Deliveries")
        await press(row(page, "JARRAH_WF1"), "Send again")
        await done(page)
        await eventually(lambda: demo.show("deliveries", status="delivered"))

        await follow(page, "Dead letters")
        await follow(page, "Resend")
        await page.get_by_label("Body").fill(
            '{"facility": "KARRI_GT1", "start": "2023-09-21T14:00", "mwh": [1]}'
        )
        await press(page, "Resend dead letter")
        await done(page)
        assert [letter["status"] for letter in await demo.show("dead_letters")] == ["resent"]

        await follow(page, "Services")
        await expect(row(page, "Running")).to_have_count(7)
        await page.get_by_label("Move the clock").fill("2023-09-27T10:30")
        await press(page, "Move the clock")
        await expect(page.get_by_role("banner")).to_contain_text("27 Sep 2023, 10:30")


async def test_hostile_name_stays_text_even_without_the_policy(browse):
    for who, address in (("TUART", "/"), ("operator", "/participants")):
        async with browse(who, java_script_enabled=True, bypass_csp=True) as page:
            await page.goto(address)
            await expect(page.get_by_role("main").get_by_text(HOSTILE, exact=True)).to_be_visible()
            assert (await page.title()).endswith("wem-rcm")
            await expect(page.locator("script, img[src=x]")).to_have_count(0)


@pytest.mark.parametrize("who", ["operator", "KARRI"])
async def test_every_page_fits_a_phone_and_labels_its_fields(browse, demo, who):
    faults = """() => [...document.querySelectorAll("input:not([type=hidden]), select, textarea")]
        .filter(field => !field.labels.length && !field.ariaLabel).map(field => field.name)
        .concat(document.documentElement.scrollWidth > innerWidth ? ["too wide"] : [])"""
    async with signed_in(demo, who) as visitor:
        addresses = {page.url.path: str(page.url) for page in await crawl(visitor)}
    async with browse(who, viewport=PHONE, java_script_enabled=True) as page:
        for address in addresses.values():
            await page.goto(address)
            assert (address, await page.evaluate(faults)) == (address, [])


async def test_month_is_allocated_in_one_form_and_taken_back(browse, demo):
    year = (await demo.status()).clock.year + 2
    january = {"first_day": f"{year}-01-01", "last_day": f"{year}-01-31"}
    await demo.do("register_participant", participant="MARRI", name="Marri Power")
    await demo.do("register_facility", facility="MARRI_GT1", participant="MARRI", kind="scheduled_generator")
    await demo.do("assign_credits", facility="MARRI_GT1", capacity_year=year - 1, credits=50)
    await demo.do("change_credits", facility="MARRI_GT1", effective=f"{year}-01-31", credits=10)
    await demo.do("publish_day_windows", **january, opens_days_before=800)

    async def approved():
        return await demo.show("allocations", facility="MARRI_GT1", recipient="WANDOO", status="approved")

    async with browse("MARRI") as page:
        await follow(page, "Allocate days")
        await follow(page, f"January {year}")
        await page.get_by_label("Facility", exact=True).select_option("MARRI_GT1")
        await page.get_by_label("Recipient").select_option(label="Wandoo Retail (WANDOO)")
        await page.get_by_label("Credits").fill("12.5")
        await page.get_by_label("Credits").press("Enter")
        await expect(row(page, "Would be approved")).to_have_count(30)
        await expect(row(page, f"31 Jan {year}")).to_contain_text("Insufficient credits")
        assert await approved() == []

        await press(page, "Submit")
        await done(page, "approved on 30 of the 31 Trading Days")
        assert {each["credits"] for each in await approved()} == {"12.500"}

        await press(page, "Withdraw these")
        await expect(row(page, "Wandoo Retail")).to_have_count(30)
        assert len(await approved()) == 30
        await press(page, "Withdraw 30 allocations")
        await done(page, "withdrawn on 30 of the 31 Trading Days")
        assert await approved() == []
