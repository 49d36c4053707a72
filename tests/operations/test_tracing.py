import subprocess
import sys

from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import LOOPBACK, free_port
from rcm_cli.embedded.stack import environment
from rcm_runtime.http import serve_http
from tests.operations.deployments import all_ready
from tests.operations.markets import ALLOCATION, ready_to_allocate

TRACE, CALLER = "ab" * 16, "cd" * 8


async def test_one_trace_runs_from_the_request_through_the_margin_check_to_the_notice(settings, machine):
    spans, port = {}, free_port()

    async def collect(request):
        for resource in ExportTraceServiceRequest.FromString(await request.body()).resource_spans:
            for span in (span for scope in resource.scope_spans for span in scope.spans):
                if span.trace_id.hex() == TRACE:
                    spans[span.span_id.hex()] = span
        return Response()

    def path_to(span):
        parent = span.parent_span_id.hex()
        return [*([] if parent == CALLER else path_to(spans[parent])), span.name.split()[0]]

    async with serve_http(Starlette(routes=[Route("/v1/traces", collect, methods=["POST"])]), LOOPBACK, port):
        traced = environment(settings) | {"RCM_TRACES_URL": f"http://{LOOPBACK}:{port}/v1/traces"}
        gateway = machine.start(["serve", "gateway"], traced)
        rest = machine.start(
            ["serve", "registry", "allocations", "prudential", "testing", "refunds", "notifications"], traced
        )
        await all_ready(gateway, rest)
        async with Driver(gateway.url, settings.operator_token.get_secret_value()) as market:
            await ready_to_allocate(market)
            genco, header = await market.client("GENCO"), {"traceparent": f"00-{TRACE}-{CALLER}-01"}
            (
                await genco.post("/v1/commands/submit_allocation", json=ALLOCATION, headers=header)
            ).raise_for_status()
            await market.settle()
        # Stopping sends the spans that are still held.
        await machine.stop()

    paths = [path_to(span) for span in spans.values()]
    assert ["POST", "allocations", "prudential", "allocations", "notifications"] in paths


def test_no_tracing_library_is_loaded_when_no_collector_is_set():
    program = """
import sys
from rcm_cli import serving
from rcm_runtime import settings, tracing
with tracing.exporting(settings.Settings(database_url="postgresql://", kafka="none"), "rcm"):
    serving.load("testing")
    print(tracing.current(), sys.modules.keys() & {"opentelemetry.trace", "opentelemetry.sdk"})
"""
    run = subprocess.run([sys.executable, "-c", program], env={}, capture_output=True, text=True)
    assert run.stdout == "None set()\n", run.stderr
