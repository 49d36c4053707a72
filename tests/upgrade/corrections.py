"""Every way in which today's code means to show the release's data differently."""

from tests.upgrade.differences import ADDED, REMOVED, Correction

# What is left of six intervals from 17:00, once 17:30 was withdrawn and those from 19:00 were replaced.
OVERLAPPED = {
    ("2023-08-22T17:00:00+08:00", 6),
    ("2023-08-22T17:00:00+08:00", 1),
    ("2023-08-22T18:00:00+08:00", 2),
}
KEPT_LIMITS = ("T49", "T58")

CORRECTIONS = [
    Correction(
        "A new parameter is listed, with the procedure's value",
        "parameters",
        {ADDED},
        lambda difference: (
            (difference.after["name"], difference.after["value"]) == ("observation_intervals", 1)
        ),
    ),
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
    Correction(
        "Every interval that has ended, and no other, can be missing",
        "seasons",
        {"missing", "missing_intervals"},
    ),
    Correction(
        "A season that could be judged lacks nothing",
        "seasons",
        {"lacks"},
        lambda difference: difference.after["lacks"] == [],
    ),
    Correction(
        "A limit that today's rules would not give is flagged",
        "tests",
        {"flagged", "explanation"},
        lambda difference: difference.key[0] in KEPT_LIMITS,
    ),
    Correction(
        "The operator owes a flagged test a look",
        "obligations",
        {ADDED},
        lambda difference: difference.key[0] in {f"look_at_flagged_test/{test}/1" for test in KEPT_LIMITS},
    ),
    Correction(
        "A duty that can no longer be performed is cancelled",
        "obligations",
        {"status"},
        lambda difference: (
            difference.key[0].endswith("/BANKSIA_DSP1/summer-2022")
            and difference.after["status"] == "cancelled"
        ),
    ),
    Correction(
        "A cancellation's note is no delay",
        "tests",
        {"delays"},
        lambda difference: difference.after["delays"] == ["A network constraint"],
    ),
    Correction(
        "A public report gives no kind and no private note",
        "test_reports",
        {"tests", "text"},
        lambda difference: (
            "dispute" not in str(difference.after)
            and not any(test["kind"] for test in difference.after["tests"])
        ),
    ),
]
