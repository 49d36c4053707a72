"""The demonstration market, seen and used by each role. No test depends on what another has changed."""

import csv
import io
import re
from contextlib import AsyncExitStack
from decimal import Decimal

import pytest
import pytest_asyncio

from rcm_cli.importing import import_paths
from rcm_contracts.base import Role
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_gateway.console.pages import lists
from tests.console.visitors import HOSTILE, Page, Visitor, crawl, signed_in

pytestmark = pytest.mark.asyncio(loop_scope="session")

OFFER = {"facility": "KARRI_GT1", "recipient": "TUART", "period": "2023-09"}


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def as_(demo):
    async with AsyncExitStack() as stack:
        names = ("operator", "KARRI", "WANDOO", "BANKSIA")
        yield {name: await stack.enter_async_context(signed_in(demo, name)) for name in names}


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def pages(as_):
    return {name: await crawl(as_[name]) for name in ("operator", "KARRI", "BANKSIA")}


async def test_every_link_leads_to_a_page(pages):
    assert [(who, str(page.url)) for who in pages for page in pages[who] if page.status != 200] == []


@pytest.mark.parametrize(("who", "role"), [("operator", Role.OPERATOR), ("KARRI", Role.PARTICIPANT)])
async def test_each_role_reaches_its_own_commands_and_views(pages, who, role):
    reached = {page.url.path for page in pages[who]}
    commands = {f"/do/{name}" for name, kind in COMMANDS.items() if role in kind.roles}
    assert {path for path in reached if path.startswith("/do/")} == commands
    hidden = (
        set()
        if role is Role.OPERATOR
        else {"dead_letter_causes", "dead_letters", "deliveries", "lanes", "tokens"}
    )
    assert {view for view in VIEWS if f"/{view}" not in reached} == hidden


@pytest.mark.parametrize("whose", [{"role": "operator"}, {"participant": "KARRI"}])
async def test_read_only_token_is_offered_no_action(demo, whose):
    issued = await demo.operator.post("/v1/tokens", json=whose | {"read_only": True})
    async with Visitor(demo.url) as reader:
        await reader.fill("/sign-in", {"token": issued.json()["token"]})
        seen = await crawl(reader)
    assert len(seen) > 40
    assert [str(page.url) for page in seen if page.status != 200] == []
    posts = {form["action"] for page in seen for form in page.all("form") if form.get("method") == "post"}
    assert posts == {"/sign-out"}


async def test_no_page_has_script_inline_style_or_anything_from_another_host(pages):
    for page in (page for seen in pages.values() for page in seen):
        for tag, attrs in page.tags:
            assert tag not in ("script", "style", "iframe"), page.url
            assert not [name for name in attrs if name == "style" or name.startswith("on")], page.url
            for address in filter(None, map(attrs.get, ("href", "src", "action", "formaction"))):
                assert address[0] in "/#", page.url
                assert not address.startswith("//"), page.url
    assert sum(HOSTILE in page.text for page in pages["operator"]) >= 2


async def test_participant_sees_nothing_of_those_it_has_no_dealings_with(pages):
    # The quarterly report names who was tested, and the directory who can be a recipient. Both are public.
    private = [page for page in pages["BANKSIA"] if page.url.path not in ("/test_reports", "/directory")]
    recipient = re.compile(r'<option value="(\w+)" *>[^<]* \(\1\)</option>')
    assert [str(p.url) for p in private if re.search("KARRI|JARRAH", recipient.sub("", p.html))] == []


async def test_anothers_page_looks_like_one_that_does_not_exist(pages, as_):
    records = {page.url.path for page in pages["KARRI"] if page.url.path.count("/") > 1}
    records -= {f"/do/{name}" for name in COMMANDS}
    assert {path.split("/")[1] for path in records} >= {"allocations", "facilities", "notices", "tests"}
    assert {(await as_["BANKSIA"].open(path)).status for path in records} == {404}
    assert (await as_["BANKSIA"].open("/find?q=KARRI_GT1")).status == 404
    assert "KARRI" not in (await as_["BANKSIA"].get("/allocations?format=csv")).text


async def test_recipient_is_not_shown_the_providers_margin_or_answer(demo, as_):
    answer = await demo.do("submit_allocation", by="KARRI", **OFFER | {"recipient": "WANDOO"}, credits=1)
    address = f"/allocations/{answer.id}?answer={answer.request}"
    provider, recipient = await as_["KARRI"].open(address), await as_["WANDOO"].open(address)
    assert ("Trading Margin" in provider.text, "Done." in provider.text) == (True, True)
    assert (recipient.status, "Trading Margin" in recipient.text, "Done." in recipient.text) == (
        200,
        False,
        False,
    )


@pytest.mark.parametrize("address", ["/services", "/issue-token", "/revoke-token", "/do/set_price"])
async def test_participant_cannot_do_the_operators_work(as_, address):
    sent = {"at": "2024-01-01T00:00", "role": "operator", "capacity_year": "2023", "monthly_price": "1"}
    page = await as_["KARRI"].fill("/", sent, address)
    assert (page.status, "needs a token for: operator" in page.text) == (403, True)


async def test_webhook_secret_is_shown_to_its_owner_and_not_the_operator(as_):
    page = await as_["WANDOO"].fill("/do/reveal_webhook_secret", {})
    assert "whsec_" in page.text
    overseen = await as_["operator"].open(str(page.url))
    assert (overseen.status, "whsec_" in overseen.html) == (200, False)


@pytest.mark.parametrize(
    ("credits", "status", "said"),
    [("1.2345", 422, "at most 3 decimals"), ("500", 409, "Monthly 4.1"), (HOSTILE, 422, "Credits:")],
)
async def test_refused_form_keeps_what_was_typed_and_says_why(as_, credits, status, said):
    page = await as_["KARRI"].fill("/do/submit_allocation", OFFER | {"credits": credits})
    assert (page.status, said in page.text) == (status, True)
    assert page.values("credits") == [credits]
    assert [option["value"] for option in page.all("option") if "selected" in option] == [
        "KARRI_GT1",
        "2023-09",
        "TUART",
    ]
    marked = [field["name"] for field in page.all("input") if "aria-invalid" in field]
    assert marked == (["credits"] if status == 422 else [])


async def test_every_form_survives_nonsense_in_every_field(demo, as_):
    for name, kind in COMMANDS.items():
        visitor = as_["operator" if Role.OPERATOR in kind.roles else "BANKSIA"]
        form = await visitor.open(f"/do/{name}")
        fields = {a["name"] for tag, a in form.tags if tag in ("input", "select", "textarea")} - {
            "q",
            "clear",
        }
        if fields := fields - form.guard.keys():
            sent = form.guard | dict.fromkeys(fields, HOSTILE + "\0")
            page = Page(await visitor.post(f"/do/{name}", data=sent))
            assert (name, page.status, page.all("script")) == (name, 422, [])
            assert "Refused." in page.text


@pytest.mark.parametrize(
    ("address", "status"),
    [
        ("/allocations?period=soon", 422),
        ("/allocations?cursor=x", 422),
        ("/allocations?kind=1&path=2&self=3", 422),
        ("/allocations/%00", 422),
        ("/obligations?status=open&cursor=%C2%B2&reader=1", 422),
        ("/facilities/KARRI_GT1?year=99999", 422),
        ("/facilities/KARRI_GT1?year=2001", 200),
        ("/requests/99999999999999999999999", 404),
        ("/refund_statements/KARRI/never", 404),
        ("/?answer=99999999999999999999999", 200),
        ("/find", 404),
        ("/find?q=%00", 422),
        ("/allocations?sort=nothing", 422),
        ("/allocations?period=0000-01&format=csv", 422),
        ("/position?period=soon", 422),
        ("/position?period=9999-12", 422),
        ("/do/nothing", 404),
    ],
)
async def test_mistyped_address_gets_a_page_and_never_a_crash(as_, address, status):
    page = await as_["KARRI"].open(address)
    assert (page.status, len(page.all("h1"))) == (status, 1)


@pytest.mark.parametrize(
    ("view", "filters", "tabs"),
    [("allocations", {}, [{}]), ("obligations", {"status": "open"}, [{}, {"years": "later"}])],
)
async def test_paging_shows_each_row_once(demo, as_, monkeypatch, view, filters, tabs):
    monkeypatch.setattr(lists, "PAGE", 7)
    sizes = []
    for tab in tabs:
        page = Page(await as_["operator"].get(f"/{view}", params=filters | tab))
        while True:
            sizes.append(len(page.all("tbody")))
            if not (more := [link["href"] for link in page.all("a") if link.get("rel") == "next"]):
                break
            page = await as_["operator"].open(more[0])
    assert (max(sizes), sum(sizes)) == (7, len(await demo.show(view, **filters)))


async def test_month_finds_its_days_and_the_totals_and_download_follow_the_filters(demo, as_, monkeypatch):
    monkeypatch.setattr(lists, "PAGE", 2)
    rows = [row for row in await demo.show("allocations", by="KARRI") if row["period"].startswith("2023-10-")]
    credits = sorted((Decimal(row["credits"]) for row in rows if row["recipient"] == "WANDOO"), reverse=True)
    assert 2 < len(credits) < len(rows)
    page = await as_["KARRI"].open("/allocations?period=October+2023&search=wand&sort=-credits")
    assert f"{len(credits)} rows Credits {sum(credits):,} in credit-days" in page.text
    assert [cell["aria-sort"] for cell in page.all("th") if "aria-sort" in cell] == ["descending"]
    download = await as_["KARRI"].get(next(link for link in page.links if "format=csv" in link))
    assert [Decimal(row["credits"]) for row in csv.DictReader(io.StringIO(download.text))] == credits


async def test_every_list_sorts_by_its_headings(pages, as_):
    last_headings = {
        page.url.path: link for page in pages["operator"] for link in page.links if "sort=" in link
    }
    assert len(last_headings) > 20
    for link in last_headings.values():
        page = await as_["operator"].open(link)
        assert (link, page.status, 'aria-sort="' in page.html) == (link, 200, True)


async def test_every_list_says_when_nothing_matches(as_):
    for view in ("allocations", "obligations", "seasons", "tokens"):
        page = await as_["operator"].open(f"/{view}?search=nothing+like+it")
        assert (view, page.status, "matches." in page.text) == (view, 200, True)


async def test_search_lists_what_it_is_part_of_and_goes_straight_to_what_it_names(as_):
    found = await as_["operator"].open("/find?q=rri_g")
    assert {"/facilities/KARRI_GT1", "/facilities/KARRI_GT2"} <= set(found.links)
    assert "WANDOO" in (await as_["KARRI"].open("/find?q=wando")).text
    assert (await as_["operator"].open("/find?q=karri_gt1")).url.path == "/facilities/KARRI_GT1"
    assert (await as_["BANKSIA"].open("/find?q=rri_g")).status == 404


async def test_statements_have_a_subtotal_for_each_facility(demo, as_):
    given = await demo.show("allocations", provider="KARRI", facility="KARRI_GT1", status="approved")
    subtotal = sum(Decimal(row["credits"]) for row in given if row["period"].startswith("2023-10"))
    for reader in ("KARRI", "operator"):
        page = await as_[reader].open("/allocation_totals/KARRI/2023-10")
        assert f"Subtotal for KARRI_GT1 {subtotal:,}" in page.text
    refunds = await as_["BANKSIA"].open("/refund_statements/BANKSIA/2023-08")
    assert re.search(r"BANKSIA_DSP1 Capacity shortfall \d+ \$2,520\.00", refunds.text)


async def test_position_is_one_table_for_the_period_asked_for(demo, as_):
    rows = await demo.show("positions", by="KARRI", period="2023-10-04")
    page = await as_["KARRI"].open("/position?period=4+Oct+2023")
    assert f"Allocated {sum(Decimal(row['approved']) for row in rows):,}" in page.text
    assert "Position for September 2023" in (await as_["KARRI"].open("/position?period=5+Sep+2023")).text


async def test_bad_upload_is_listed_once_with_its_problem(demo, as_):
    guard = (await as_["operator"].open("/uploads")).guard
    files = {"file": ("<b>.csv", b"just,some\r\nother,things\r\n")}
    page = Page(await as_["operator"].post("/upload", data=guard, files=files))
    await as_["operator"].post("/upload", data=guard, files=files)
    (row,) = await demo.show("uploads", file="<b>.csv")
    assert (row["ok"], row["problems"][0] in page.text, page.all("b")) == (False, True, [])


async def test_several_files_are_tried_and_then_loaded_in_the_order_that_they_need(demo, as_):
    files = [
        ("file", ("credits.csv", b"Facility,2040-41\nMARRI_GT1,5\n")),
        ("file", ("plant.csv", b"Participant,Name,Facility,Kind\nMARRI,Marri,MARRI_GT1,other\n")),
    ]
    guard = (await as_["operator"].open("/uploads")).guard
    tried = Page(await as_["operator"].post("/upload", data=guard | {"dry_run": "yes"}, files=files))
    assert tried.text.count("Would be imported. Of 1 row: 1 added.") == 2
    assert await demo.show("facilities", facility="MARRI_GT1") == []
    loaded = Page(await as_["operator"].post("/upload", data=guard, files=files))
    assert loaded.text.count("Imported. Of 1 row: 1 added.") == 2


async def test_export_of_every_view_changes_nothing(demo, as_, tmp_path):
    filters = {"credits": {"facility": "KARRI_GT1", "period": "2023-09"}}
    for view in VIEWS:
        export = await as_["operator"].get(f"/{view}", params={"format": "csv", **filters.get(view, {})})
        cells = [cell for row in csv.reader(io.StringIO(export.text, newline="")) for cell in row]
        assert (export.status_code, [cell for cell in cells if cell.startswith(("[", "{"))]) == (200, [])
        (tmp_path / view).write_bytes(export.content)
    journal = await demo.show("requests")
    for result in await import_paths(demo.operator, [tmp_path / view for view in VIEWS]):
        if result.file == "facilities":
            assert (result.ok, result.tally.unchanged) == (True, len(await demo.show("facilities")))
        else:
            assert f"is an export of the {result.file} view" in result.problems[0]
    assert await demo.show("requests") == journal
