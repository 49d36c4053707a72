"""Every way in which today's code means to show the release's data differently."""

from tests.upgrade.differences import ADDED, REMOVED, Correction

# What is left of six intervals from 17:00, once 17:30 was withdrawn and those from 19:00 were replaced.
OVERLAPPED = {
    ("2023-08-22T17:00:00+08:00", 6),
    ("2023-08-22T17:00:00+08:00", 1),
    ("2023-08-22T18:00:00+08:00", 2),
}

CORRECTIONS = [
    Correction("A day's credits are explained as far as the tradeable figure", "credits", {"explanation"}),
    Correction(
        "An outage is shown less the intervals that later ones replaced",
        "outages",
        {ADDED, REMOVED},
        lambda difference: difference.key[2:] in OVERLAPPED,
    ),
    Correction(
        "The run with the latest through governs",
        "margins",
        {
            "explanation",
            "last_calculated",
            "outstanding_amount",
            "through",
            "trading_limit",
            "trading_margin",
        },
        lambda difference: difference.key == ("TUART",),
    ),
    Correction(
        "A withdrawn outage has no line",
        "refund_lines",
        {REMOVED},
        lambda difference: difference.before["recorded_mw"] == "0",
    ),
    Correction(
        "A restated generators' refund shows its arithmetic",
        "refunds",
        {"explanation"},
        lambda difference: difference.key[1] == "2023-08",
    ),
]
