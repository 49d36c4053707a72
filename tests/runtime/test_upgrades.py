"""A lane runs its service's upgrade when, and only when, an older release wrote it last."""

from dataclasses import replace

from tests.runtime import rig as toy
from tests.runtime.rig import Note

# All that an older release does to the mark: it sends a report, and leaves the mark as it was.
_AS_AN_OLDER_RELEASE = """
    UPDATE lanes SET state = jsonb_set(state::jsonb, '{sent,gateway/0}', '1')::text WHERE lane = 0
"""


async def test_upgrade_runs_once_after_an_older_release_and_needs_no_message(rig, monkeypatch):
    def upgrade(work):
        work.continue_with(Note(text=f"upgraded {work.address}"))

    monkeypatch.setattr(toy, "TOY", replace(toy.TOY, upgrade=upgrade))
    await rig.stop()
    await rig.start()
    await rig.post(rig.letter(Note(text="first")))
    await rig.notes("first")

    await rig.stop()
    await rig.db.execute(_AS_AN_OLDER_RELEASE)
    await rig.start()
    await rig.notes("upgraded testing/0")

    await rig.stop()
    await rig.start()
    await rig.post(rig.letter(Note(text="last")))
    assert await rig.notes("last") == ["first", "upgraded testing/0", "last"]
