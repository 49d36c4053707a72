import pytest
from pydantic import ValidationError

from rcm_contracts.sweeps import DiscardDeadLetters, ResendDeadLetters, Tally
from rcm_runtime.causes import cause_id
from rcm_runtime.sweeps import MOST_REASONS, counted

VIOLATES = 'CheckViolationError: new row for relation "runs" violates check constraint'
GROUPS = [
    ["It is 1,048,577 bytes, and the most is 1,048,576.", "It is 12,000,000 bytes, and the most is 999."],
    ["mwh.3: is no number", "mwh.0: is no number; mwh.47: is no number; and 9 more"],
    ["temperature.3: is no number"],
    ["mwh.3: is no number; start: is required", "start: is required; mwh.4: is no number"],
    ["KeyError: 'one'", "KeyError: 'another'"],
    ["GENCO_GT1 had -1.5 at 2024-01-15T08:00:00+08:00", "ALINTA had 7 at 2023-12-01"],
    [f'{VIOLATES} "broken"\nDETAIL: Failing row contains (a).', f'{VIOLATES} "broken"\nDETAIL: (b)'],
    [f'{VIOLATES} "other"'],
]


def test_causes_are_one_if_only_their_details_differ():
    ids = [{cause_id("testing", cause) for cause in group} for group in GROUPS]
    assert [len(group) for group in ids] == [1] * len(GROUPS)
    assert len(set.union(*ids)) == len(GROUPS)


@pytest.mark.parametrize("command", [DiscardDeadLetters, ResendDeadLetters])
@pytest.mark.parametrize("slip", [None, "", " ", "*", "%", "testing", "testing-", "nobody-0123456789"])
def test_nothing_but_a_whole_cause_id_is_taken(command, slip):
    assert command(cause_id=cause_id("testing", "")).service == "testing"
    with pytest.raises(ValidationError, match="cause_id"):
        command(cause_id=slip)


def test_tally_counts_everything_and_stays_small():
    tally = counted(counted(Tally(), 2, [f"Reason {n}." for n in range(50)]), 3, ["Reason 0."])
    assert (tally.done, sum(tally.left.values()), tally.left["Reason 0."]) == (5, 51, 2)
    assert len(tally.left) == MOST_REASONS + 1
