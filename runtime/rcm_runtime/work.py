"""What a handler works with: one lane, inside one transaction."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import NamedTuple

from pydantic import AwareDatetime, BaseModel, ConfigDict

from rcm_contracts.base import Message, Row
from rcm_contracts.delivery import RowChange, address, split_address
from rcm_contracts.effects import EffectKind, EffectRow
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, Request
from rcm_contracts.standing import Market, Record, identity
from rcm_contracts.topics import GATEWAY, REPORT_LANES, SERVICES, Topic
from rcm_runtime.database import Connection
from rcm_runtime.routing import lane_of

# Before any market time. As a due time it means "whatever the time is now".
DAWN = datetime(2000, 1, 1, tzinfo=UTC)

# A transaction takes on no more work once its effects are this large. Each part takes about 5 kB of memory.
EFFECTS_A_TRANSACTION = 1_000

After = dict[str, dict[str, int]]


class LaneState(BaseModel):
    """A lane's row. It is the whole inbox: one number for each stream that the lane reads."""

    model_config = ConfigDict(extra="allow")

    clock: AwareDatetime = DAWN
    sandbox: bool = False  # the sequencer's clock moves only when told
    last_received: AwareDatetime | None = None  # the sequencer's last command, by the real clock
    next_due: AwareDatetime | None = None
    held: bool = False
    held_since: AwareDatetime | None = None  # by the database's clock
    # The senders for whose requests alone it is held, each since when. With none, it is held against all.
    held_for: dict[str, AwareDatetime | None] = {}
    # The cause, for each stream that waits at a message that this lane cannot handle.
    blocked: dict[str, str] = {}
    waiting: int = 0
    last_party: str | None = None  # whose waiting command was handled last
    standing_version: int = 0
    applied: dict[str, int] = {}
    sent: dict[str, int] = {}
    # How many messages it had sent in all when a data format last wrote it. See upgrades.py.
    sent_by_format: dict[int, int] = {}
    # The feed, as {cluster: {partition: (last offset, newest timestamp)}}.
    fed: dict[str, dict[int, tuple[int, int]]] = {}

    @property
    def is_held_against_all(self) -> bool:
        return self.held and not self.held_for

    @property
    def why_blocked(self) -> str | None:
        return " ".join(self.blocked.values()) or None


class Appended(NamedTuple):
    """When the broker received a record, since 1970 by the real clock, and its place in its partition."""

    milliseconds: int
    offset: int


@dataclass(frozen=True)
class Cause:
    """What is being handled. Whatever it sends carries these on."""

    at: datetime
    request: Request | None = None
    after: After = field(default_factory=dict)
    trace: str | None = None
    # The number of the request that set this off, through however many services.
    caused_by: int | None = None
    # The message's stream, and its number there. A dead letter that is sent again keeps both.
    source: str | None = None
    sequence: int = 0
    # When the gateway got a command, by the real clock even in a sandbox. An older gateway does not say.
    received: datetime | None = None
    # For a feed's handler, one for each message. A dead letter that is sent again keeps its own.
    appended: Sequence[Appended] = ()


@dataclass(frozen=True)
class Outgoing:
    to: str
    message: Message
    cause: Cause


@dataclass
class Effects:
    """Written in the same transaction as the handler's own state, and published once it commits."""

    messages: list[Outgoing] = field(default_factory=list)
    rows: dict[tuple[str, str], Row | RowChange] = field(default_factory=dict)
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    records: dict[tuple[str, str], Record] = field(default_factory=dict)
    # The reports of other lanes that the gateway must show before this one's.
    after: dict[str, int] = field(default_factory=dict)
    # When each row was last shown or hidden. One transaction can span many market times.
    decided_at: dict[tuple[str, str], datetime] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of messages and rows, and of the items that answers list."""
        results = (value for outcome in self.outcomes.values() for value in (outcome.result or {}).values())
        listed = sum(len(value) for value in results if isinstance(value, list))
        return len(self.messages) + len(self.rows) + listed

    def absorb(self, other: "Effects") -> None:
        self.messages += other.messages
        self.rows |= other.rows
        self.decided_at |= other.decided_at
        self.outcomes |= other.outcomes
        self.records |= other.records
        for source, sequence in other.after.items():
            self.after[source] = max(sequence, self.after.get(source, 0))


class Work:
    """Nothing else touches this lane until the transaction ends, so handlers need no locks."""

    def __init__(
        self,
        topic: Topic,
        lane: int,
        db: Connection,
        state: LaneState,
        market: Market,
        began: datetime | None = None,
    ) -> None:
        self.topic = topic
        self.lane = lane
        self.db = db
        self.state = state
        self.market = market
        # In a handler of StandingChanged, the market without that change.
        self.market_before = market
        self.cause = Cause(state.clock)
        self.effects = Effects()
        # Whatever is done now will be taken back. See checks.rehearsal.
        self.in_rehearsal = False
        self._began = began

    @property
    def address(self) -> str:
        return address(self.topic.subject, self.lane)

    @property
    def at(self) -> datetime:
        """Market time: when the command was received, the timer fell due, or the cause of this happened.

        A feed brings no time, so there it is only the last that the lane heard. See schedule.
        """
        return self.cause.at

    @property
    def request(self) -> Request:
        assert self.cause.request, "only a command has a request"
        return self.cause.request

    @property
    def sender(self) -> str:
        """The code of the participant who sent the command."""
        return str(self.request.sender)

    def owns(self, key: str) -> bool:
        """Whether a key is this lane's. Rows of other lanes may be read, but never written."""
        return lane_of(self.topic, key) == self.lane

    def send(self, message: Message) -> None:
        topic = message.topic
        lane = REPORT_LANES[self.topic.subject] if topic is GATEWAY else lane_of(topic, message.routing_key())
        self.send_to(address(topic.subject, lane), message)

    def send_to(self, lane_address: str, message: Message) -> None:
        # The broker's ACLs are made from the same table, and would refuse it only in production.
        assert self.topic.subject in SERVICES[split_address(lane_address)[0]].writers, lane_address
        self.effects.messages.append(Outgoing(lane_address, message, self.cause))

    @property
    def is_full(self) -> bool:
        """Whether enough has been done for one transaction.

        A handler with more to do then leaves the rest to a timer that is due now, or to continue_with.
        """
        return self.effects.size >= EFFECTS_A_TRANSACTION

    def continue_with(self, message: Message) -> None:
        """Have this lane handle a message in a later transaction: the next slice of work that is too long."""
        self.send_to(self.address, message)

    @contextmanager
    def caused_by(self, request: int | None) -> Iterator[None]:
        """Put what is done meanwhile down to another request than the one behind the message in hand."""
        cause, self.cause = self.cause, replace(self.cause, caused_by=request)
        try:
            yield
        finally:
            self.cause = cause

    def note_effect(self, kind: EffectKind, subject: str, participant: str, description: str) -> None:
        """List something among what a request caused. Time and streamed readings are not requests."""
        if request := self.cause.caused_by:
            self.show(
                EffectRow(
                    caused_by=request,
                    kind=kind,
                    subject=subject,
                    participant=participant,
                    description=description,
                    at=self.at,
                )
            )

    @property
    def change_is_unknown(self) -> bool:
        """A StandingChanged that is sent again is already in the market, so anything may have moved."""
        return self.market_before is self.market

    def facility_before(self, code: str) -> Facility | None:
        """In a handler of StandingChanged, a facility without that change, or None if that is not known."""
        return None if self.change_is_unknown else self.market_before.facilities.get(code)

    def show(self, *rows: Row) -> None:
        """Add rows to their views, or replace those with the same key."""
        for row in rows:
            self._change(row.view, row.key(), row)

    def hide(self, view: type[Row], key: str) -> None:
        self._change(view.view, key, RowChange(view=view.view, key=key, lane=self.address))

    def _change(self, view: str, key: str, row: Row | RowChange) -> None:
        self.effects.rows[view, key] = row
        self.effects.decided_at[view, key] = self.at

    def replace_rows(self, before: Iterable[Row], after: Iterable[Row]) -> None:
        """Show the rows that are new or changed, and hide those that have gone."""
        shown = {(row.view, row.key()): row for row in before}
        for row in after:
            if shown.pop((row.view, row.key()), None) != row:
                self.show(row)
        for (_, key), row in shown.items():
            self.hide(type(row), key)

    def answer(self, request: Request, outcome: Outcome) -> None:
        self.effects.outcomes[request.number] = outcome

    def keep(self, records: Iterable[Record]) -> None:
        """Change this lane's standing data."""
        changed = {identity(record): record for record in records}
        self.market = self.market.updated(changed.values())
        self.effects.records |= changed

    def hold(self, *, sender: str | None = None) -> None:
        """Wait for another service. Commands, timers and standing data queue up, durably, until release.

        A hold for one sender lets others' requests go on, if the service's table marks them independent.
        """
        state = self.state
        self._hold_for(state.held_for | {sender: self._began} if sender else {})
        state.held = True

    def release(self, *, sender: str | None = None) -> None:
        """The lane goes on once it is held for nobody."""
        self._hold_for({other: since for other, since in self.state.held_for.items() if other != sender})
        self.state.held = bool(self.state.held_for)

    def _hold_for(self, senders: dict[str, datetime | None]) -> None:
        self.state.held_for = senders
        self.state.held_since = min(filter(None, senders.values()), default=self._began)

    async def schedule(
        self, key: str, due: datetime | None, message: Message, *, caused_by: int | None = None
    ) -> None:
        """Have this lane handle a message at a market time, in place of any timer with the same key.

        Timers fire in order of time, then key, and before any command received at or after their time.
        With no time it fires as soon as the gateway can say what the time is. What it does is put
        down to no request, unless one is named.
        """
        due = due and max(due, self.at)
        await self.db.execute(
            """INSERT INTO timers (lane, key, due, type, body, caused_by) VALUES ($1, $2, $3, $4, $5, $6)
               ON CONFLICT (lane, key) DO UPDATE SET due = $3, type = $4, body = $5, caused_by = $6""",
            self.lane,
            key,
            due,
            message.type_name(),
            message.encode(),
            caused_by,
        )
        soonest = due or DAWN
        self.state.next_due = min(soonest, self.state.next_due or soonest)

    async def cancel(self, key: str) -> None:
        await self.db.execute("DELETE FROM timers WHERE lane = $1 AND key = $2", self.lane, key)
