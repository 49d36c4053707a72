"""One OpenTelemetry trace from a request to all that it causes. With no endpoint set, nothing is imported."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

from rcm_runtime.settings import Settings
from rcm_runtime.work import Work

if TYPE_CHECKING:
    from opentelemetry.trace import Tracer

# Keeps a collector that is down from holding up a stop.
EXPORT_SECONDS = 3

_tracer: "Tracer | None" = None
_UNTRACED = nullcontext()


@contextmanager
def exporting(settings: Settings, process: str) -> Iterator[None]:
    """Send this process's spans to the collector. FastAPI finds the provider, and makes a request's span."""
    global _tracer
    if settings.traces_url is None:
        yield
        return

    from opentelemetry import trace
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor

    provider = TracerProvider(resource=Resource.create({"service.name": process}))
    provider.add_span_processor(
        BatchSpanProcessor(OTLPSpanExporter(settings.traces_url, timeout=EXPORT_SECONDS))
    )
    trace.set_tracer_provider(provider)
    _tracer = provider.get_tracer(__name__)
    try:
        yield
    finally:
        _tracer = None
        provider.shutdown()


def current() -> str | None:
    """The span in progress, as a W3C traceparent."""
    if _tracer is None:
        return None

    from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

    carrier: dict[str, str] = {}
    TraceContextTextMapPropagator().inject(carrier)
    return carrier.get("traceparent")


def handling(work: Work, message_type: str) -> AbstractContextManager[None]:
    """A span for a message that is part of a trace. Whatever its handler sends continues from this span."""
    if _tracer is None or work.cause.trace is None:
        return _UNTRACED
    return _span(_tracer, work, message_type)


@contextmanager
def _span(tracer: "Tracer", work: Work, message_type: str) -> Iterator[None]:
    from opentelemetry.trace import SpanKind
    from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

    cause = work.cause
    parent = TraceContextTextMapPropagator().extract({"traceparent": cause.trace})
    name = f"{work.topic.subject} {message_type}"
    with tracer.start_as_current_span(name, parent, SpanKind.CONSUMER, {"rcm.lane": work.address}) as span:
        if cause.request:
            span.set_attribute("rcm.request", cause.request.number)
        work.cause = replace(cause, trace=current())
        yield
