from rcm_contracts.delivery import MAX_MESSAGE_BYTES, Progress, Report
from rcm_contracts.outcomes import done
from rcm_contracts.standing import Market
from rcm_contracts.topics import ALLOCATIONS
from rcm_runtime.sealing import seal
from rcm_runtime.work import LaneState, Work


def test_a_long_queue_of_answers_is_split_and_follows_its_rows():
    """A lane that was held catches up in one transaction, however many commands are waiting."""
    work = Work(ALLOCATIONS, 0, None, LaneState(), Market())
    work.show(*(Progress(lane=f"row/{n}") for n in range(3_000)))
    work.effects.outcomes = {n: done("x" * 1_000) for n in range(MAX_MESSAGE_BYTES // 1_000)}

    letters = seal(work)

    reports = [Report.model_validate_json(letter.body) for letter in letters]
    assert [letter.sequence for letter in letters] == list(range(1, len(letters) + 1))
    assert [n for report in reports for n in report.outcomes] == list(work.effects.outcomes)
    first_answer = next(n for n, report in enumerate(reports) if report.outcomes)
    assert sum(len(report.rows) for report in reports[: first_answer + 1]) == 3_000
    assert reports[-1].rows[-1].key == "allocations/0"
