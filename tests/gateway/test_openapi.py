"""The OpenAPI document, as integrators' tools use it against a running market."""

import asyncio
import importlib
import json
import os
import re
import sys
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest
import pytest_asyncio
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import checks

from rcm_cli.driver import Driver
from rcm_contracts.catalogue import COMMANDS, VIEWS
from tests.support.copies import copy_of

pytestmark = pytest.mark.asyncio(loop_scope="session")
shared = pytest_asyncio.fixture(scope="module", loop_scope="session")

GENERATOR = Path(sys.prefix, "generator")
EXAMPLES = int(os.environ.get("RCM_FUZZ_EXAMPLES", 2))

ADDRESS = re.compile("mail|hook|url|address|host|destination", re.IGNORECASE)
# Their bodies are other commands, files or records, in which an address could be anywhere.
FREE_FORM = re.compile(r"/v1/(batch|uploads|commands/resend_dead_letter$)")
CHECKS = [
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


@shared
async def demo(ground, story_database):
    async with (
        copy_of(ground, story_database) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        yield market


@shared
async def spec(demo):
    return (await demo.operator.get("/openapi.json")).json()


def operations(spec):
    return [
        (path, method, each) for path, methods in spec["paths"].items() for method, each in methods.items()
    ]


class Generated:
    """A client that openapi-python-client wrote. Each route is a method, named by its operationId."""

    def __init__(self, folder, url):
        self.package = importlib.import_module(folder.name)
        self.models = importlib.import_module(f"{folder.name}.models")
        self.File = importlib.import_module(f"{folder.name}.types").File
        self.routes = {path.stem: path for path in folder.glob("api/*/[!_]*.py")}
        self._url = url

    async def call(self, token, route, **arguments):
        module = importlib.import_module(
            f"{self.package.__name__}.api.{self.routes[route].parent.name}.{route}"
        )
        # It is plain HTTP, and loading the trusted certificates takes longer than a request.
        options = {
            "raise_on_unexpected_status": True,
            "verify_ssl": False,
            "httpx_args": {"trust_env": False},
        }
        async with self.package.AuthenticatedClient(self._url, token, **options) as client:
            response = await module.asyncio_detailed(client=client, **arguments)
        return response.status_code, response.parsed


@shared
async def generated(spec, demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_text(json.dumps(spec))
    (folder / "config.json").write_text(json.dumps({"post_hooks": []}))
    command = "generate --path openapi.json --config config.json --meta none --fail-on-warning"
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "openapi_python_client", *command.split(), "--output-path", "rcm_generated"),
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(GENERATOR)},
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    output, _ = await process.communicate()
    assert process.returncode == 0, f"{output.decode()}(make .venv/generator installs it)"
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield Generated(folder / "rcm_generated", demo.url)


async def test_generated_client_has_every_route_and_reads_every_view(generated, spec, demo):
    assert len(generated.routes) == len(operations(spec))
    assert generated.routes.keys() >= COMMANDS.keys()
    operator, with_rows = await demo.token("operator"), 0
    for view, kind in VIEWS.items():
        where = {"facility": "KARRI_GT1", "period": "2023-02"} if view == "credits" else {}
        status, page = await generated.call(operator, f"show_{view}", limit=5, **where)
        assert status == 200, view
        assert {type(row).__name__ for row in page.rows} <= {kind.__name__}
        assert [row.additional_properties for row in page.rows if row.additional_properties] == [], view
        with_rows += bool(page.rows)
    assert with_rows > len(VIEWS) / 2


async def test_generated_client_sends_commands_and_reads_their_typed_results(generated, demo):
    call, models = generated.call, generated.models
    operator = await demo.token("operator")
    _, issued = await call(
        operator, "issue_token_v1_tokens_post", body=models.TokenRequest(participant="KARRI")
    )
    terms = {"facility": "KARRI_GT1", "recipient": "WANDOO", "period": "2023-09"}

    status, answer = await call(
        issued.token, "preview_allocation", body=models.PreviewAllocation(credits_="1", **terms)
    )
    assert (status, type(answer.result), answer.result.approved) == (200, models.Preview, True)
    status, answer = await call(issued.token, "reveal_webhook_secret", body=models.RevealWebhookSecret())
    assert (status, answer.result.secret[:6]) == (200, "whsec_")
    body = models.PublishTestReport(quarter="2023-Q1", preview=True)
    status, answer = await call(operator, "publish_test_report", body=body)
    assert (status, type(answer.result)) == (200, models.ReportPreview)

    for token, credits, expected in (
        (issued.token, "1", (200, None)),
        (issued.token, "99999", (409, "insufficient_credits")),
        (issued.token, "-1", (422, "invalid")),
        (operator, "1", (403, "forbidden")),
        ("rcm_wrong", "1", (401, "unauthenticated")),
    ):
        body = models.SubmitAllocation(credits_=credits, **terms)
        status, answer = await call(token, "submit_allocation", body=body)
        assert (status, answer.reason) == expected


async def test_generated_client_bounds_sorts_and_totals_a_view(generated, demo):
    query = {"period_from": "2023-08", "period_to": "2023-09", "totals": True}
    token = await demo.token("KARRI")
    _, page = await generated.call(token, "show_allocations", **query, sort="-credits")
    credits = [Decimal(row.credits_) for row in page.rows]
    assert {row.period for row in page.rows} == {"2023-08", "2023-09"}
    assert credits == sorted(credits, reverse=True)
    assert (page.count, Decimal(page.totals.credits_)) == (len(credits), sum(credits))


async def test_generated_client_uses_ranges_of_days_and_aemos_routes(generated, demo):
    call, models = generated.call, generated.models
    await demo.do("publish_day_windows", first_day="2023-10-05", last_day="2023-10-06", opens_days_before=14)
    token, days = await demo.token("KARRI"), {"first_day": date(2023, 10, 5), "last_day": date(2023, 10, 6)}
    body = models.SubmitAllocationRange(facility="KARRI_GT1", recipient="WANDOO", credits_="0.5", **days)
    status, answer = await call(token, "submit_allocation_range", body=body)
    assert (status, [day.day for day in answer.result.days]) == (200, list(days.values()))
    headers = {"x_initiating_participant_id": "KARRI", "x_market": "WEM"}
    status, reply = await call(token, "aemo_submitted", trading_day_from=days["last_day"], **headers)
    assert (status, 0.5 in [each.peak_capacity_credits for each in reply.data.allocations]) == (200, True)


async def test_generated_client_sends_only_the_fields_that_it_is_given(generated, demo):
    models = generated.models
    body = models.SetParameters(effective=date(2030, 10, 1), parameters=models.Parameters(gst_factor="1.15"))
    _, answer = await generated.call(await demo.token("operator"), "set_parameters", body=body)
    (sent,) = await demo.show("requests", request=answer.request)
    assert sent["fields"]["parameters"] == {"gst_factor": "1.15"}


async def test_generated_client_uses_the_routes_that_are_not_fuzzed(generated, demo):
    call, models = generated.call, generated.models
    operator = await demo.token("operator")
    holiday = {"command": "set_holiday", "fields": {"day": "2030-01-02"}}
    batch = models.Batch.from_dict({"commands": [holiday, holiday | {"command": "unknown"}]})
    _, compared = await call(operator, "compare_batch_v1_batch_compare_post", body=batch)
    assert compared.comparisons[1].refusal.reason == "not_found"
    _, sent = await call(operator, "send_batch_v1_batch_post", body=batch)
    assert [answer.ok for answer in sent.answers] == [True, False]

    for route, kind in (
        ("dry_run_file_v1_uploads_dry_run_post", models.DryRun),
        ("upload_file_v1_uploads_post", models.UploadRow),
    ):
        for name, content, expected in (
            ("new.csv", b"Capacity Year,Monthly Price\n2030,12000\n", (200, kind)),
            ("unknown.csv", b"a,b\n1,2\n", (422, kind)),
            ("", b"", (422, models.Answer)),
        ):
            status, result = await call(operator, route, name=name, body=generated.File(content))
            assert (status, type(result)) == expected

    body = models.ClockRequest(at=datetime(2001, 1, 1, tzinfo=UTC))
    status, answer = await call(operator, "move_clock_v1_clock_post", body=body)
    assert (status, answer.reason) == (409, "clock_backwards")


def field_names(schema, components, seen=()):
    """At any depth."""
    if isinstance(schema, list):
        return {name for each in schema for name in field_names(each, components, seen)}
    if not isinstance(schema, dict):
        return set()
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in seen:
        return field_names(components[name], components, (*seen, name))
    return set(schema.get("properties", ())) | field_names(list(schema.values()), components, seen)


def safe_to_fuzz(spec):
    """Less whatever holds an address, moves the clock or waits."""
    paths = {}
    for path, method, operation in operations(spec):
        fields = field_names(operation.get("requestBody"), spec["components"]["schemas"])
        if any(map(ADDRESS.search, fields)) or FREE_FORM.match(path) or path == "/v1/clock":
            continue
        parameters = [
            each
            for each in operation.get("parameters", ())
            if not ADDRESS.search(each["name"]) and each["name"] != "wait"
        ]
        paths.setdefault(path, {})[method] = operation | {"parameters": parameters}
    return spec | {"paths": paths}


async def test_only_routes_that_could_hold_an_address_and_the_clock_are_kept_from_fuzzing(spec):
    assert spec["paths"].keys() - safe_to_fuzz(spec)["paths"].keys() == {
        *("/v1/commands/register_participant", "/v1/commands/resend_dead_letter"),
        *("/v1/batch", "/v1/batch/compare", "/v1/uploads", "/v1/uploads/dry-run", "/v1/clock"),
    }


def fuzz(operation, session, url, token, statuses):
    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(operation.as_strategy())
    def run(case):
        headers = {
            "Authorization": f"Bearer {token}",
            "x-initiatingParticipantId": "KARRI",
            "x-market": "WEM",
        }
        response = case.call(url, session, headers, allow_redirects=False, timeout=120)
        statuses[response.status_code] += 1
        assert response.status_code != 500
        case.validate_response(response, checks=CHECKS)

    run()


async def test_fuzzing_finds_no_undeclared_answer(spec, demo):
    assert [row for row in await demo.show("participants") if row["email"] or row["webhook"]] == []
    operator, participant = await demo.token("operator"), await demo.token("KARRI")
    statuses = Counter()
    with requests.Session() as session:
        session.trust_env = False
        for found in schemathesis.openapi.from_dict(safe_to_fuzz(spec)).get_all_operations():
            operation = found.ok()
            command = COMMANDS.get(operation.path.removeprefix("/v1/commands/"))
            by_operator = "operator" in command.roles if command else operation.path.startswith("/v1/")
            token = operator if by_operator else participant
            await asyncio.to_thread(fuzz, operation, session, demo.url, token, statuses)
    assert [row["cause"] for row in await demo.show("dead_letters")] == []
    assert statuses.keys() >= {200, 404, 409, 422}
