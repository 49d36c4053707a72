"""The change feed, as a market's own senders meet it."""

from rcm_contracts.catalogue import VIEWS
from rcm_gateway.changes import IN_FEED
from tests.support.following import Follower


def test_views_that_the_feed_leaves_out():
    worked_out = {"credits", "net_credits", "directory", "windows", "parameters", "requests", "tokens"}
    assert VIEWS.keys() - IN_FEED.keys() == {*worked_out, "allocation_totals", "dead_letter_causes", "lanes"}


async def test_followers_have_their_views_through_a_transfer_and_its_undo(market, offer):
    senders = ("operator", "GEN", "RETAIL", "STRANGER")
    followers = {by: Follower(await market.client(by), limit=3) for by in senders}
    metering = Follower(await market.client("metering"))

    async def do(command, **fields):
        answer = await market.do(command, **fields)
        assert answer.ok, answer
        for follower in (*followers.values(), metering):
            await follower.catch_up()
        return answer

    allocation = await do("submit_allocation", by="GEN", **offer)
    assert followers["RETAIL"].rows["allocations", allocation.id]["status"] == "submitted"
    assert ("allocations", allocation.id) not in followers["STRANGER"].rows

    plant = {"facility": "GT2", "participant": "GEN", "kind": "scheduled_generator"}
    await do("register_facility", **plant, meters=["8001000001"])
    await do("register_facility", **plant, meters=["8001000002"], effective="2022-04-10")
    assert followers["operator"].rows["facilities", "GT2"]["other_meters"] == ["8001000001"]
    assert "other_meters" not in followers["GEN"].rows["facilities", "GT2"]

    transfer = await do("transfer_facility", facility="GT2", participant="STRANGER", effective="2022-04-20")
    assert followers["GEN"].rows["facilities", "GT2"] is None
    assert followers["STRANGER"].rows["facilities", "GT2"]["participant"] == "STRANGER"
    await do("undo", request=transfer.request)
    from_the_start = await Follower(await market.client("STRANGER"), view="facilities").catch_up()
    assert from_the_start == [{"view": "facilities", "key": "GT2", "row": None}]

    # What then becomes of the row is not even a change for its former owner.
    await market.do("register_facility", **plant, fuels=["gas"])
    assert await followers["STRANGER"].catch_up() == []

    for follower in followers.values():
        await follower.assert_has_its_views()
    await metering.assert_has_its_views(["facilities"])
