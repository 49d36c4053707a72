"""The gauges that every replica has, and the page that Prometheus scrapes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from rcm_runtime.gauges import Gauge as Gauge
from rcm_runtime.gauges import count_of
from rcm_runtime.replica import Replica

log = logging.getLogger(__name__)

# Half of Prometheus's own patience.
SCRAPE_SECONDS = 5
# A stream has no gaps, so its first message in the outbox tells how many there are, and is the oldest.
_STREAMS = """
    lanes, jsonb_each_text(state::jsonb -> 'sent') AS sent(destination, last), LATERAL (
        SELECT sequence, written_at FROM outbox
        WHERE lane = lanes.lane AND destination = sent.destination ORDER BY sequence LIMIT 1
    ) AS first
"""
_HELD = "lanes WHERE (state::jsonb ->> 'held')::boolean"
# Format 1 did not note when.
_HELD_SINCE = "coalesce((state::jsonb ->> 'held_since')::timestamptz, 'epoch')"


def _gauges(replica: Replica) -> list[Gauge]:
    async def ready() -> float:
        return replica.ready

    async def lag() -> float:
        return replica.consumer.lag

    async def stalled() -> float:
        return len(replica.stalled_lanes)

    async def timeouts() -> float:
        return replica.timeouts

    def query(sql: str) -> Callable[[], Awaitable[float]]:
        return partial(replica.pool.fetchval, sql)

    return [
        Gauge("rcm_ready", "1 while this replica is reading, publishing and reaching its database", ready),
        Gauge("rcm_consumer_lag", "Records that this replica has yet to handle", lag),
        Gauge("rcm_stalled_lanes", "Lanes of this replica whose transactions time out or fail", stalled),
        Gauge("rcm_transaction_timeouts", "Transactions that timed out since this replica started", timeouts),
        Gauge(
            "rcm_outbox_messages",
            "Messages that their receivers have yet to confirm",
            query(f"SELECT coalesce(sum(last::bigint - sequence + 1), 0) FROM {_STREAMS}"),
        ),
        Gauge(
            "rcm_outbox_age_seconds",
            "How long the oldest unconfirmed message has waited",
            query(f"SELECT coalesce(extract(epoch FROM now() - min(written_at)), 0) FROM {_STREAMS}"),
        ),
        Gauge(
            "rcm_waiting_messages",
            "Messages queued behind a lane that is waiting for another service",
            query("SELECT coalesce(sum((state::jsonb ->> 'waiting')::bigint), 0) FROM lanes"),
        ),
        Gauge(
            "rcm_held_lanes",
            "Lanes that wait for another service, or are part-way through a change",
            query(f"SELECT count(*) FROM {_HELD}"),
        ),
        Gauge(
            "rcm_lane_held_seconds",
            "How long the longest of them has been held",
            query(f"SELECT coalesce(extract(epoch FROM now() - min({_HELD_SINCE})), 0) FROM {_HELD}"),
        ),
        Gauge(
            "rcm_blocked_lanes",
            "Lanes that wait at a message from another service that they cannot handle",
            query("SELECT count(*) FROM lanes WHERE state::jsonb -> 'blocked' <> '{}'"),
        ),
        Gauge(
            "rcm_dead_letters",
            "Dead letters that have been neither sent again nor discarded",
            query(count_of("dead_letters WHERE status = 'waiting' ORDER BY lane, number")),
        ),
        *replica.gauges,
    ]


async def _read(gauge: Gauge) -> float | None:
    """A gauge that cannot be read is left out, rather than shown as a reassuring zero."""
    try:
        async with asyncio.timeout(SCRAPE_SECONDS):
            return float(await gauge.read())
    except Exception as error:
        log.warning("gauge not read", extra={"gauge": gauge.name, "cause": repr(error)})
        return None


async def exposition(replicas: Sequence[Replica]) -> bytes:
    import prometheus_client as prometheus

    prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = prometheus.CollectorRegistry()
    prometheus.ProcessCollector(registry=registry)
    families: dict[str, prometheus.Gauge] = {}
    gauges = [(replica.service.name, gauge) for replica in replicas for gauge in _gauges(replica)]
    values = await asyncio.gather(*(_read(gauge) for _, gauge in gauges))
    for (service, gauge), value in zip(gauges, values, strict=True):
        if gauge.name not in families:
            families[gauge.name] = prometheus.Gauge(gauge.name, gauge.meaning, ["service"], registry=registry)
        if value is not None:
            families[gauge.name].labels(service).set(value)
    for service, counters in {each.service.name: each.service.counters for each in replicas}.items():
        for counter in counters:
            labels = ["service", counter.label]
            family = prometheus.Counter(counter.name, counter.meaning, labels, registry=registry)
            for label, count in counter.counts.items():
                family.labels(service, label).inc(count)
    return prometheus.generate_latest(registry)
