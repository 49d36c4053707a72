"""Reading the feed as some sender."""

from collections.abc import Collection
from datetime import datetime
from time import monotonic

from rcm_contracts.catalogue import VIEWS
from rcm_contracts.changes import Change, Changes
from rcm_contracts.delivery import Progress
from rcm_contracts.outcomes import Refused, Sender
from rcm_gateway.feed import store
from rcm_gateway.feed.cursors import Cursor
from rcm_gateway.feed.waiting import Waiting
from rcm_gateway.gateway import Gateway
from rcm_gateway.views.reading import NEVER_STORED, check_readable, may_read
from rcm_gateway.views.stored import as_shown
from rcm_gateway.withheld import redacted
from rcm_runtime.database import CONNECT_SECONDS

IN_FEED = {view: kind for view, kind in VIEWS.items() if kind not in (*NEVER_STORED, Progress)}


class Feed:
    def __init__(self, gateway: Gateway) -> None:
        self._pool = gateway.replica.pool
        self._standing = gateway.standing
        self._workload = gateway.workload
        self.waiting = Waiting(self._pool)

    async def changes(
        self, sender: Sender, *, after: str | None, view: str | None, limit: int, wait: float
    ) -> Changes:
        """A page, as soon as there is a change to put in it or the wait is over."""
        views, deadline = _views_for(sender, view), monotonic() + wait
        cursor = Cursor.decode(after) if after else Cursor()
        while True:
            async with self._workload.reads.of(sender):
                page, marks = await self._page(sender, views, cursor, limit)
            if page.changes or not await self.waiting.for_change(marks, deadline - monotonic()):
                return page

    async def _page(
        self, sender: Sender, views: Collection[str], cursor: Cursor, limit: int
    ) -> tuple[Changes, dict[str, int]]:
        readers = store.readers_for(sender.participant)
        async with (
            self._pool.acquire(timeout=CONNECT_SECONDS) as db,
            db.transaction(isolation="repeatable_read", readonly=True),
        ):
            ends = await store.ends_since(db, cursor)
            if ends is None:
                raise Refused(
                    "cursor_lost",
                    "The market was restored from a backup that is older than this cursor, or the cursor is "
                    "another market's. Drop your copy of the rows, and read again with no after.",
                )
            entries = await store.entries(db, readers, views, cursor, limit)
            marks = await store.marks(db, readers)
        if not entries:
            return Changes(changes=[], cursor=cursor.encode()), marks
        now, _ = await self._standing()
        changes = await self._workload.pacer.map(lambda entry: _change(entry, sender, now), entries)
        following = cursor.past(((entry.lane, entry.position) for entry in entries), ends)
        if len(entries) < limit:
            following = Cursor(ends, ends)
        return Changes(changes=changes, cursor=following.encode()), marks


def _views_for(sender: Sender, view: str | None) -> list[str]:
    if view is None:
        return [name for name, kind in IN_FEED.items() if may_read(sender, kind)]
    if view not in VIEWS:
        raise Refused("invalid", f"view: there is no view called {view[:100]!r}")
    check_readable(sender, VIEWS[view])
    if view not in IN_FEED:
        raise Refused("invalid", f"view: {view} is not in the feed, so read it from /v1/{view}")
    return [view]


def _change(entry: store.Entry, sender: Sender, now: datetime) -> Change:
    if entry.document is None:
        return Change(view=entry.view, key=entry.key, row=None)
    row = as_shown(IN_FEED[entry.view].model_validate_json(entry.document), reader=sender, now=now)
    return Change(view=entry.view, key=entry.key, row=redacted(row, reader=sender).model_dump(mode="json"))
