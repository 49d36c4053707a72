"""Turning a transaction's effects into numbered letters."""

from collections.abc import Iterator

from rcm_contracts.base import Message, Row
from rcm_contracts.delivery import (
    MAX_MESSAGE_BYTES,
    SEQUENCER,
    Envelope,
    Progress,
    Report,
    RowChange,
    address,
    split_address,
)
from rcm_contracts.outcomes import Outcome
from rcm_contracts.topics import GATEWAY, NOTIFICATIONS, PRUDENTIAL, REPORT_LANES
from rcm_runtime.publisher import Letter
from rcm_runtime.work import After, Cause, Work

REPORT_BYTES = 2**18

# Lanes that hear of a command through another service, and so could hear it before the standing data
# and positions that were received ahead of it.
_DOWNSTREAM = [address(t.subject, lane) for t in (PRUDENTIAL, NOTIFICATIONS) for lane in range(t.lanes)]


class TooLarge(ValueError):
    pass


def row_changes(work: Work) -> list[RowChange]:
    return [_change(row, work.address) if isinstance(row, Row) else row for row in work.effects.rows.values()]


def _change(row: Row, lane: str) -> RowChange:
    return RowChange(
        view=row.view, key=row.key(), lane=lane, audience=row.audience(), document=row.model_dump_json()
    )


def _encoded(message: Message) -> bytes:
    body = message.encode()
    if len(body) > MAX_MESSAGE_BYTES:
        raise TooLarge(
            f"{message.message_name} would be {len(body):,} bytes; the most is {MAX_MESSAGE_BYTES:,}"
        )
    return body


def check_sendable(work: Work) -> None:
    """Raise now, while it is known which message is to blame, whatever sealing would raise later."""
    sent = dict(work.state.sent)
    try:
        seal(work)
    finally:
        work.state.sent = sent


def _reports(work: Work, last: list[RowChange]) -> Iterator[Report]:
    """Outcomes follow every row, so that no command is answered before its rows are shown."""
    rows: list[RowChange] = []
    outcomes: dict[int, Outcome] = {}
    total = 0
    parts: list[RowChange | tuple[int, Outcome]] = [*row_changes(work), *work.effects.outcomes.items()]
    for part in parts:
        size = 200 + len((part.document or "") if isinstance(part, RowChange) else part[1].model_dump_json())
        if total and total + size > REPORT_BYTES:
            yield Report(rows=tuple(rows), outcomes=outcomes)
            rows, outcomes, total = [], {}, 0
        total += size
        if isinstance(part, RowChange):
            rows.append(part)
        else:
            outcomes[part[0]] = part[1]
    yield Report(rows=(*rows, *last), outcomes=outcomes)


def seal(work: Work) -> list[Letter]:
    """Number everything that a transaction sends, and close it with a report to the gateway."""
    sent = work.state.sent
    numbered = [(out.to, _next(sent, out.to), out.message, out.cause) for out in work.effects.messages]
    if work.topic is not GATEWAY:
        to = address(GATEWAY.subject, REPORT_LANES[work.topic.subject])
        cause = Cause(
            work.at, after={to: work.effects.after} if work.effects.after else {}, trace=work.cause.trace
        )
        reports = _reports(work, [_change(_progress(work), work.address)])
        numbered += [(to, _next(sent, to), report, cause) for report in reports]
    return [_letter(work, *each) for each in numbered]


def report_can_wait(work: Work) -> bool:
    """Whether no answer depends on it: a held lane will soon report again, and notices follow answers."""
    return not work.effects.outcomes and (work.state.held or work.topic is NOTIFICATIONS)


def _next(sent: dict[str, int], to: str) -> int:
    sent[to] = sent.get(to, 0) + 1
    return sent[to]


def _progress(work: Work) -> Progress:
    state = work.state
    return Progress(
        lane=work.address,
        applied=state.applied,
        # What is bound for the gateway has arrived by the time that it reads this.
        sent={to: count for to, count in state.sent.items() if not to.startswith(GATEWAY.subject)},
        next_due=None if state.held or state.blocked else state.next_due,
        held=state.held or bool(state.waiting and not state.blocked),
        blocked=state.why_blocked,
    )


def _letter(work: Work, to: str, sequence: int, message: Message, cause: Cause) -> Letter:
    from_sequencer = work.address == SEQUENCER
    envelope = Envelope(
        type=message.type_name(),
        source=work.address,
        sequence=sequence,
        at=cause.at,
        request=cause.request if from_sequencer else None,
        after=_after(work, to, cause),
        trace=cause.trace,
        caused_by=cause.caused_by,
        received=cause.received if from_sequencer else None,
    )
    key = message.routing_key() if hasattr(message, "topic") else None
    return Letter(
        to, sequence, key, envelope.model_dump_json(exclude_defaults=True).encode(), _encoded(message)
    )


def _after(work: Work, to: str, cause: Cause) -> After:
    sent = work.state.sent
    if work.address == SEQUENCER:
        if to in _DOWNSTREAM:
            return {}
        return {lane: {SEQUENCER: sent[lane]} for lane in _DOWNSTREAM if lane in sent}
    shared = REPORT_LANES.get(work.topic.subject)
    if shared is not None and REPORT_LANES.get(split_address(to)[0]) == shared and not report_can_wait(work):
        # The receiver reports to the same gateway lane as we do: have our report shown before its.
        reports = address(GATEWAY.subject, shared)
        return cause.after | {reports: {work.address: sent[reports]}}
    return cause.after
