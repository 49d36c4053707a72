"""At any step, a market's refund lines must agree with its outages and dispatches."""

from datetime import datetime
from decimal import Decimal

from rcm_cli.scenario import Step
from rcm_contracts.calendar import interval_starts, trading_day
from tests.histories.differences import ROWS_SHOWN, difference
from tests.histories.world import GENERATOR, PROGRAMME


async def check_refund_lines(player):
    """A later step could hide a stale outage or dispatch, and both markets could keep the same one."""
    show = player.driver.show
    spans = await show("facility_history")

    def kind_on(facility, day):
        own = (row for row in spans if row["facility"] == facility)
        return next(
            row["kind"] for row in own if day <= (row["last_day"] or day) and (row["first_day"] or day) <= day
        )

    sources = [
        ("forced_outage", GENERATOR, "mw", await show("outages", kind="forced")),
        ("capacity_shortfall", PROGRAMME, "decrease", await show("dispatches")),
    ]
    for cause, kind, figure, rows in sources:
        expected = [
            _line(row["participant"], row["facility"], start, row[figure])
            for row in rows
            for start in interval_starts(datetime.fromisoformat(row["start"]), row["intervals"])
            if Decimal(row[figure]) and kind_on(row["facility"], str(trading_day(start))) == kind
        ]
        found = [
            _line(
                row["participant"],
                row["facility"],
                datetime.fromisoformat(row["interval"]),
                row["recorded_mw"],
            )
            for row in await show("refund_lines", cause=cause)
        ]
        extra, missing = difference(found, expected)
        if extra or missing:
            raise player.fault(
                f"The {cause} lines wrongly have {extra[:ROWS_SHOWN]}, and lack {missing[:ROWS_SHOWN]}.",
                Step(show="refund_lines", where={"cause": cause}, expect=expected),
            )


def _line(participant, facility, start, mw):
    figure = f"{Decimal(mw).normalize():f}"
    return {
        "participant": participant,
        "facility": facility,
        "interval": start.isoformat(),
        "recorded_mw": figure,
    }
