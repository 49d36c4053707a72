"""The release published no events, so its rows become the first."""

from rcm_contracts.events import PUBLISHED
from tests.support.events import assert_events_match_views, latest, published


async def test_rows_that_the_release_stored_or_had_yet_to_report_are_published(market, stack):
    events = await published(stack)
    assert {event.get_type().removeprefix("rcm.") for event in events} <= PUBLISHED.keys()
    await assert_events_match_views(events, market, PUBLISHED.keys() - {"participants"})
    told = [event.get_data() for (kind, _), event in latest(events).items() if kind == "rcm.participants"]
    assert {row["name"] for row in told} == {row["name"] for row in await market.show("participants")}

    assert (await market.do("republish_events")).ok
    assert len(await published(stack)) >= len(events) + len(latest(events))
