"""A toy service on the real runtime, broker and database. The test plays the gateway and everyone else."""

import json
from collections import Counter
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from datetime import datetime, timedelta

import asyncpg

from rcm_cli.embedded.stack import throwaway_settings
from rcm_contracts.base import Command, Message, Role
from rcm_contracts.calendar import AWST
from rcm_contracts.delivery import SEQUENCER, Envelope
from rcm_contracts.outcomes import Refused, Request, Sender
from rcm_contracts.standing import Participant
from rcm_contracts.topics import READINGS, TESTING
from rcm_runtime.broker import create_topics
from rcm_runtime.checks import rehearsal
from rcm_runtime.replica import run_replica
from rcm_runtime.service import Feed, On, Service
from tests.support.records import producer_for, put
from tests.support.waiting import eventually

NOON = datetime(2022, 4, 1, 12, tzinfo=AWST)


class Note(Message):
    """Writes its text down, unless the text is one that the table refuses."""

    topic = TESTING

    text: str
    facility: str = "F"
    timers: dict[str, int] = {}  # the text to write, and how many minutes after noon
    hold: bool | None = None


class Ask(Command):
    """Writes its text down, and holds the lane for its sender."""

    topic = TESTING

    text: str


class Decline(Command):
    """Refuses, after it has held the lane and kept a record. With a text it also writes and sets a timer."""

    topic = TESTING

    text: str | None = None
    dry_run: bool = False


class Reply(Message):
    topic = TESTING

    to: str


async def ask(work, command):
    work.hold(sender=work.sender)
    await write(work, Note(text=command.text))


async def decline(work, command):
    await work.db.fetch("SELECT text FROM notes")
    work.hold()
    work.keep([Participant(participant="GENCO", name="Genco")])
    async with rehearsal(work) if command.dry_run else nullcontext():
        if command.text:
            await write(work, Note(text=command.text, timers={"timer": 5}))
        raise Refused("wrong_status", "It is declined.")


async def reply(work, message):
    work.release(sender=message.to)
    await write(work, Note(text=f"reply to {message.to}"))


async def write(work, note):
    await work.db.execute("INSERT INTO notes (text) VALUES ($1)", note.text)
    for text, minutes in note.timers.items():
        await work.schedule(text, NOON + timedelta(minutes=minutes), Note(text=text))
    if note.hold is not None:
        work.hold() if note.hold else work.release()


async def write_all(work, notes):
    for note in notes:
        await write(work, note)
    return {}


HANDLERS = [On(Note, write), On(Ask, ask, independent=True), On(Reply, reply), On(Decline, decline)]
TOY = Service(TESTING, HANDLERS, Feed(READINGS, Note, write_all))
_NOTES = "CREATE TABLE notes (n serial, text text CONSTRAINT picky CHECK (text NOT LIKE 'bad%'))"


class Rig:
    def __init__(self, settings, producer, db):
        self.settings = settings
        self.producer = producer
        self.db = db
        self.topic = TESTING.name(settings.topic_prefix)
        self.feed = READINGS.name(settings.topic_prefix)
        self.replicas = []
        self._running = AsyncExitStack()
        self._sent = Counter()

    async def start(self):
        self.replicas.append(await self._running.enter_async_context(run_replica(TOY, self.settings)))

    async def stop(self):
        self.replicas = []
        await self._running.aclose()

    def letter(self, message, *, source=SEQUENCER, minutes=0, type=None, by=None):
        """The next record of a stream to lane 0."""
        self._sent[source] += 1
        number, at = self._sent[source], NOON + timedelta(minutes=minutes)
        sender = Sender(role=Role.PARTICIPANT if by else Role.OPERATOR, participant=by)
        request = Request(number=number, sender=sender, received_at=at)
        envelope = Envelope(
            type=type or message.type_name(),
            source=source,
            sequence=number,
            at=at,
            request=request if isinstance(message, Command) else None,
        )
        return message.encode(), [("rcm", envelope.model_dump_json().encode())]

    async def post(self, *letters):
        await put(self.producer, self.topic, 0, *letters)

    async def notes(self, until):
        """Everything written, in order, once this text has been."""

        async def written():
            texts = [text for (text,) in await self.db.fetch("SELECT text FROM notes ORDER BY n")]
            return until in texts and texts

        return await eventually(written)

    async def answered(self, request):
        """The reason in each answer so far, by the number of its request, once this one has been answered."""

        async def reasons():
            reports = await self.db.fetch("SELECT body FROM outbox ORDER BY sequence")
            answers = [pair for (body,) in reports for pair in json.loads(body).get("outcomes", {}).items()]
            found = {int(number): outcome.get("reason") for number, outcome in answers}
            return request in found and found

        return await eventually(reasons)

    async def dead_letters(self, count):
        async def buried():
            rows = await self.db.fetch("SELECT summary, body FROM dead_letters")
            return len(rows) >= count and [json.loads(summary) | {"bytes": body} for summary, body in rows]

        return await eventually(buried)


@asynccontextmanager
async def running_rig(ground):
    async with AsyncExitStack() as cleanup:
        settings = await cleanup.enter_async_context(throwaway_settings(ground, scalable=True))
        await create_topics(settings)
        url = settings.database_url.get_secret_value()
        db = await asyncpg.connect(url, server_settings={"search_path": "testing"})
        cleanup.push_async_callback(db.close)
        rig = Rig(settings, await cleanup.enter_async_context(producer_for(settings.kafka)), db)
        cleanup.push_async_callback(rig.stop)
        await rig.start()
        await db.execute(_NOTES)
        yield rig
