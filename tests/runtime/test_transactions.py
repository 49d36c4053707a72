"""Readings from a transactional producer."""

import asyncio
import json

from tests.runtime.rig import Note
from tests.support.records import in_transactions, put


async def test_an_aborted_record_is_never_taken(rig, request):
    aborted, committed, plain = (Note(text=text).encode() for text in ("aborted", "committed", "plain"))
    options = {"bootstrap.servers": rig.settings.kafka, "transactional.id": rig.feed}
    await asyncio.to_thread(in_transactions, options, rig.feed, aborted=aborted, committed=committed)
    await put(rig.producer, rig.feed, 0, (plain, []))

    if request.config.getoption("--broker") == "kafka":
        assert await rig.notes(until="plain") == ["committed", "plain"]
        assert await rig.db.fetchval("SELECT count(*) FROM dead_letters") == 0
    else:
        assert await rig.notes(until="plain") == ["plain"]
        letters = await rig.dead_letters(2)
        assert sorted(json.loads(letter["bytes"])["text"] for letter in letters) == ["aborted", "committed"]
        assert all("cannot tell whether that was committed or aborted" in each["cause"] for each in letters)
