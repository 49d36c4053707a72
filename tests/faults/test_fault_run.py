import pytest

from tests.faults.faults import SHORT
from tests.faults.run import fault_run


@pytest.mark.kafka
async def test_nothing_is_lost_doubled_or_out_of_turn_under_faults(tmp_path):
    result = await fault_run(tmp_path, seed=0, length=SHORT)
    assert not result.findings, f"{result}\nThe logs are in {tmp_path}"
