"""The console's table from address to page."""

from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from rcm_contracts.base import Role
from rcm_gateway.console.guard import open_to_all, signed_in
from rcm_gateway.console.listings import RECORDS
from rcm_gateway.console.pages import (
    access,
    checks,
    commands,
    edits,
    facilities,
    find,
    home,
    lists,
    operations,
    position,
    ranges,
    records,
    requests,
    setup,
    statements,
    tokens,
    uploads,
)
from rcm_gateway.console.rendering import STATIC

BOTH = ("GET", "POST")

ROUTES: list[BaseRoute] = [
    Mount("/static", StaticFiles(directory=STATIC)),
    Route("/sign-in", open_to_all(access.sign_in), methods=BOTH),
    Route("/sign-out", signed_in(access.sign_out, changes_nothing=True), methods=["POST"]),
    Route("/", signed_in(home.home)),
    Route("/setup", signed_in(setup.setup, only=Role.OPERATOR)),
    Route("/find", signed_in(find.find)),
    Route("/index", signed_in(lists.index)),
    Route(f"/do/{ranges.SUBMIT}", signed_in(ranges.allocate), methods=BOTH),
    Route(f"/do/{ranges.PREVIEW}", signed_in(ranges.allocate), methods=BOTH),
    Route(f"/do/{ranges.WITHDRAW}", signed_in(ranges.withdraw), methods=BOTH),
    Route("/ranges/{number}", signed_in(ranges.result)),
    Route("/do/{command}", signed_in(commands.command), methods=BOTH),
    Route("/edit/{record}", signed_in(edits.edit, only=Role.OPERATOR), methods=BOTH),
    Route("/checks/{number}", signed_in(checks.check, only=Role.OPERATOR), methods=BOTH),
    Route("/position", signed_in(position.position, only=Role.PARTICIPANT)),
    Route("/facilities/{facility}", signed_in(facilities.facility)),
    Route("/refund_statements/{participant}/{month}", signed_in(statements.refunds)),
    Route("/allocation_totals/{participant}/{month}", signed_in(statements.allocations)),
    Route("/requests/{number}", signed_in(requests.request)),
    Route("/services", signed_in(operations.services, only=Role.OPERATOR), methods=BOTH),
    Route("/issue-token", signed_in(tokens.issue), methods=BOTH),
    Route("/revoke-token", signed_in(tokens.revoke), methods=BOTH),
    Route("/tokens/{id}", signed_in(tokens.show)),
    Route("/upload", signed_in(uploads.upload_files, takes_file=True), methods=["POST"]),
    Route("/uploaded", signed_in(uploads.uploaded)),
    *(Route(f"/{view}/{{id:path}}", signed_in(records.page_for(kind))) for view, kind in RECORDS.items()),
    # Last, because it matches any name.
    Route("/{view}", signed_in(lists.listing)),
]
