"""Running the settlement example as its reader would."""

import json
import secrets
import sys
from datetime import datetime
from pathlib import Path

from rcm_cli.embedded.processes import Child
from rcm_contracts.allocations import AllocationRow
from rcm_contracts.calendar import AWST
from rcm_contracts.events import EventHeaders
from rcm_contracts.topics import EVENT_TOPICS
from tests.support.records import producer_for
from tests.support.waiting import eventually

EXAMPLE = Path(__file__).parents[2] / "examples" / "settlement.py"
TOPIC = EVENT_TOPICS["allocations"]

_MARKER_TIME = datetime(2005, 1, 3, tzinfo=AWST)


async def _mark_ends(kafka, topic):
    """Put an allocation last on each partition, so that the example's output shows when it has read all."""
    markers = [f"END_{secrets.token_hex(4)}" for _ in range(TOPIC.lanes)]
    terms = {"period": "2005-01", "credits": 1, "status": "accepted", "submitted_at": _MARKER_TIME}
    async with producer_for(kafka) as producer:
        for partition, code in enumerate(markers):
            row = AllocationRow(id=code, provider=code, recipient=code, facility=code, **terms)
            headers = EventHeaders.of("allocations", row.view, code, 1, _MARKER_TIME).encode()
            value = row.model_dump_json().encode()
            await producer.send_and_wait(topic, value, partition=partition, headers=headers)
    return set(markers)


async def settlement_totals(kafka, prefix, folder):
    """The example's last word on each participant and period, once it has read the whole topic."""
    topic = TOPIC.name(prefix)
    markers = await _mark_ends(kafka, topic)
    example = Child("The example", [sys.executable, EXAMPLE, kafka, topic], folder / "settlement.log")

    def printed():
        if not example.running:
            raise example.failure()
        lines = example.log.read_text().split("\n")[:-1]
        rows = [json.loads(line) for line in lines if line.startswith("{")]
        return markers <= {row["participant"] for row in rows} and rows

    try:
        totals = {(row["participant"], row["period"]): row for row in await eventually(printed, 120)}
    finally:
        await example.stop()
    assert "Traceback" not in example.log.read_text(), example.failure("failed")
    return [row for row in totals.values() if row["participant"] not in markers]
