"""Every way in which today's code means to show a release's data differently."""

from tests.upgrade.differences import ADDED, REMOVED, Correction

# What is left of six intervals from 17:00, once 17:30 was withdrawn and those from 19:00 were replaced.
OVERLAPPED = {
    ("2023-08-22T17:00:00+08:00", 6),
    ("2023-08-22T17:00:00+08:00", 1),
    ("2023-08-22T18:00:00+08:00", 2),
}
KEPT_LIMITS = ("T49", "T58")

OF_FORMAT_1 = [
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

OVERCHARGED = ("MARRI", "MALLEE")
STALE_OUTAGE = "An outage that had been withdrawn, shortened or moved is no longer charged"
DIP = "A limit is capped by the credits of its test's day, and not by a dip that followed"


def _is_overcharged(difference):
    row = difference.before
    return row["participant"] in OVERCHARGED and row.get("month", "2023-09") == "2023-09"


def _is_about(*starts):
    return lambda difference: any(str(part).startswith(starts) for part in difference.key)


OF_FORMAT_2 = [
    Correction(STALE_OUTAGE, "outages", {REMOVED}, _is_about("MALLEE_GT1")),
    Correction(STALE_OUTAGE, "refund_lines", {REMOVED}, _is_overcharged),
    Correction(STALE_OUTAGE, "refunds", {REMOVED, "amount", "before_cap", "explanation"}, _is_overcharged),
    Correction(STALE_OUTAGE, "refund_statements", {"total", "edition", "caused_by"}, _is_overcharged),
    Correction(
        STALE_OUTAGE,
        "notices",
        {ADDED},
        lambda difference: difference.key in {(code, "refund_revised", "2023-09") for code in OVERCHARGED},
    ),
    Correction(DIP, "tests", {"limit", "explanation"}, _is_about("T47")),
    Correction(DIP, "credits", {"held", "tradeable", "explanation"}, _is_about("KARRI_GT1")),
    Correction(DIP, "refunds", {"cap", "cap_left", "explanation"}, _is_about("KARRI")),
    Correction(DIP, "notices", {ADDED}, _is_about("T47", "CN-KARRI_GT1")),
    # The wrong limit had withdrawn two consultations, and flagged the re-test.
    Correction(DIP, "consultations", {"status", "opened_at", "closed_at"}, _is_about("CN-KARRI_GT1")),
    Correction(DIP, "obligations", {ADDED}, _is_about("consult_on_curve/CN-KARRI_GT1")),
    Correction(DIP, "tests", {"flagged", "flags", "revised_evidence"}, _is_about("T58")),
    Correction(DIP, "obligations", {"status"}, _is_about("look_at_flagged_test/T58")),
    Correction("A battery's best is its best run's mean", "seasons", {"best"}, _is_about("SHEOAK_BESS1")),
]
