import asyncio
from types import SimpleNamespace

import pytest
from aiokafka.consumer import fetcher
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy

from rcm_runtime import mends
from rcm_runtime.arrivals import read_fed
from tests.runtime.rig import TOY
from tests.support.records import NotUtf8


def batch(first_offset, *headers, codec=0):
    builder = _DefaultRecordBatchBuilderPy(2, codec, 0, -1, -1, -1, 2**20)
    for n, each in enumerate(headers):
        builder.append(n, 1, None, f"record {first_offset + n}".encode().ljust(200), each)
    return first_offset.to_bytes(8) + bytes(builder.build()[8:])


def fetched(data):
    mends.apply()
    place = SimpleNamespace(topic="t", partition=0)
    return list(fetcher.PartitionRecords(place, fetcher.MemoryRecords(data), [], 0, None, None, False, 1))


@pytest.mark.parametrize("codec", range(5))
def test_a_header_name_that_is_not_text_loses_no_record(codec):
    records = fetched(batch(0, []) + batch(1, [], [(NotUtf8("xx"), b"v")], [], codec=codec) + batch(4, []))
    assert [(r.offset, r.value.strip()) for r in records] == [(n, b"record %d" % n) for n in range(5)]


def test_a_damaged_batch_is_one_dead_letter_with_all_of_its_bytes():
    damaged = batch(0, [], [])[:-5] + b"?????"
    whole, after = fetched(damaged + batch(2, []))
    assert (whole.value, after.offset) == (damaged, 2)
    assert "damaged batch" in read_fed(TOY.feed, whole).cause


async def test_metadata_is_asked_for_at_a_bounded_rate(monkeypatch):
    pauses = []

    async def record(*arguments):
        pauses.extend(arguments)

    monkeypatch.setattr(mends, "monotonic", lambda: 100.0)
    monkeypatch.setattr(mends, "_metadata_update", lambda _: record())
    monkeypatch.setattr(asyncio, "sleep", record)
    client = SimpleNamespace()
    for _ in range(8):
        await mends._paced_metadata_update(client)
    assert pauses == [0.25, 0.5, 0.75]
