"""What rcm up --demo opens on. The story's own steps check its results, and that nothing is overdue."""

from rcm_cli.demo import TO_TODAY, populate, story
from tests.console.visitors import signed_in


async def test_demonstration_ends_in_capacity_year_2026_and_draws_each_batterys_run(market):
    await market.at(story().steps[0].at)
    await populate(market, TO_TODAY)
    sold = await market.show("facility_history", facility="KARRI_GT2")
    assert {row["participant"] for row in sold} == {"KARRI", "JARRAH"}

    (test,) = await market.show("tests", facility="MARRI_ESR2")
    async with signed_in(market, "MARRI") as owner:
        tested = await owner.open(f"/tests/{test['id']}")
        observed = await owner.open("/observations/MARRI_ESR1/summer-2026")
    assert [bar["class"] for bar in tested.all("rect") if "class" in bar] == ["not_met"] * 8 + ["missing"] * 2
    assert [line["class"] for line in tested.all("polyline")] == ["required", "mean"]
    assert "its mean output was 92.75 MW, against a Required Level of 100 MW" in tested.text
    assert "its mean output was 201.5 MW, against a Required Level of 200 MW" in observed.text

    async with signed_in(market, "JARRAH") as buyer:
        statement = await buyer.open("/refund_statements/JARRAH/2026-11")
    assert "dynamic refund factors from 1 October 2017" in statement.text
