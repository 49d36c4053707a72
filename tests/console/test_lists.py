"""The season board and the duties lead with what is current."""

from tests.console.visitors import signed_in


async def test_current_seasons_and_duties_come_first_and_the_rest_are_a_link_away(market):
    await market.at("2024-02-01T09:00")
    await market.do("register_participant", participant="P", name="P")
    await market.do("register_facility", facility="F", participant="P", kind="scheduled_generator")
    for year in (2023, 2024):
        await market.do("assign_credits", facility="F", capacity_year=year, credits=100)

    async with signed_in(market, "operator") as operator:
        board = await operator.open("/seasons")
        assert len(board.all("tbody")) == 1
        assert "/seasons?season=all" in [link["href"] for link in board.all("a")]
        assert len((await operator.open("/seasons?season=all")).all("tbody")) == 4

        for address in ("/obligations?participant=P", "/obligations?status=open"):
            current, later = await operator.open(address), await operator.open(f"{address}&years=later")
            assert f"{address}&years=later" in [link["href"] for link in current.all("a")]
            assert ("F for winter-2024" in current.text, "F for summer-2024" in current.text) == (True, False)
            assert ("F for winter-2024" in later.text, "F for summer-2024" in later.text) == (False, True)
