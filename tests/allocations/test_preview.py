from tests.allocations.running import APRIL, open_april

VIEWS = (
    "allocations",
    "allocation_history",
    "positions",
    "margins",
    "margin_checks",
    "notices",
    "obligations",
)


async def test_preview_foretells_the_decision_and_changes_nothing(market):
    async def preview(credits, **other):
        answer = await market.do("preview_allocation", by="GENCO", credits=credits, **APRIL | other)
        assert answer.ok
        return answer.result

    await open_april(market, 440_000)
    await market.do("submit_allocation", by="GENCO", credits=30, **APRIL)
    before = [await market.show(view) for view in VIEWS]

    assert await preview(10) == {
        "approved": True,
        "reason": None,
        "free": "70.000",
        "most": "50.000",
        "days_exposed": 20,
        "delta_oa": "88000.00",
        "trading_margin": "352000.00",
    }
    previews = [
        await preview("50.001"),
        await preview(71),
        await preview(70, recipient="GENCO"),
        await preview(1, period="2022-05"),
    ]
    assert [(each["reason"], each["most"]) for each in previews] == [
        ("negative_margin", "50.000"),
        ("insufficient_credits", "50.000"),
        (None, "70.000"),
        ("window_closed", "0.000"),
    ]
    prying = await market.do("preview_allocation", by="RETAIL", credits=1, **APRIL)
    assert (prying.reason, prying.result) == ("forbidden", None)
    assert [await market.show(view) for view in VIEWS] == before
    assert (await market.do("submit_allocation", by="GENCO", credits=50, **APRIL)).ok
