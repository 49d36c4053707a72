from rcm_contracts.refunds import RefundStatement
from rcm_notifications.rules.refunds import statement_issued
from rcm_refunds.rules.months import charge_month
from rcm_refunds.rules.statements import Statement, restated
from tests.refunds.markets import dispatch, generator, load, market_of, outage, refunds, stem, when

FEBRUARY, NOW = "2010-02-05T12:00", when("2010-03-01T08:00")
MARKET = market_of(load(), generator())
EMPTY = Statement(participant="FLEX", month="2010-02")


def stating(recorded, statement=EMPTY, market=MARKET):
    return statement.model_copy(update={"refunds": tuple(refunds(market, recorded))})


def test_month_ends_with_its_last_trading_day():
    assert EMPTY.month_ends == NOW


def test_only_a_changed_amount_is_news():
    issued, _ = stating(dispatch(FEBRUARY, [-17, None])).issued(NOW)
    assert not stating(dispatch(FEBRUARY, [-17, -10]), issued).is_news
    assert stating(dispatch(FEBRUARY, [-17, -16]), issued).is_news


def test_statement_that_a_revision_empties_stays_on_view_only_if_it_was_issued():
    assert (EMPTY.rows(), EMPTY.is_news) == ({}, False)
    emptied = stating([], stating(dispatch(FEBRUARY, [-17])).issued(NOW)[0])
    (row,) = emptied.rows().values()
    assert (type(row), row.total, emptied.is_news) == (RefundStatement, 0, True)


def test_participant_alone_is_told_the_total_with_each_refunds_figures():
    _, event = stating(dispatch(FEBRUARY, [-17, None]) + outage(FEBRUARY, 50)).issued(NOW)
    (draft,) = statement_issued(event)
    assert (draft.recipient, draft.kind) == ("FLEX", "refund_statement")
    assert "February 2010 is $9,864.00" in draft.text
    assert "assumed Refund Table" in draft.text
    header, *rows = draft.figures
    assert [row[header.index("amount")] for row in rows] == ["1800.00", "8064.00"]


def test_revision_gives_the_old_total_and_names_any_gap():
    issued, _ = stating(dispatch(FEBRUARY, [-17])).issued(NOW)
    _, event = stating(dispatch(FEBRUARY, [-17]), issued, market_of(load(certified_hours=None))).issued(NOW)
    (draft,) = statement_issued(event)
    assert draft.kind == "refund_revised"
    assert draft.text == (
        "Your Capacity Cost Refund for February 2010 cannot be worked out yet. "
        "The last statement gave $8,064.00. CL1 has no certified hours."
    )


def test_losing_a_refund_of_nothing_is_no_news():
    issued, _ = stating(dispatch(FEBRUARY, [-10])).issued(NOW)
    assert not stating([], issued).is_news


def test_revision_names_its_requests_and_a_first_edition_none():
    first, event = stating(dispatch(FEBRUARY, [-17])).model_copy(update={"requests": (3,)}).issued(NOW)
    assert (event.statement.caused_by, event.requests) == (None, ())
    _, event = stating([], first).model_copy(update={"requests": (7, 9)}).issued(NOW)
    (draft,) = statement_issued(event)
    assert event.statement.caused_by == 9
    assert draft.text.endswith("in that month. This revision was caused by requests 7 and 9.")


def test_later_month_is_put_down_to_an_earlier_months_request_only_through_its_cap():
    market = market_of(load(certified_hours=1))

    def revise(statements, readings, requests):
        charges = {
            month: tuple(charge_month(market, "FLEX", dispatch(f"{month}-05T12:00", [mwh]))[0])
            for month, mwh in readings.items()
        }
        return list(restated(market, statements, charges, requests))

    # Each 0.5 MWh beyond 15 is a twentieth of the cap, so March is capped and February is not.
    months = {"2010-01": -16, "2010-02": -16, "2010-03": -50}
    year = revise([Statement(participant="FLEX", month=month) for month in months], months, {})
    revised = revise(year, {"2010-01": -17, "2010-02": -17}, {"2010-01": {7}, "2010-02": {8}})
    assert [statement.requests for statement in revised] == [(7,), (8,), (7, 8)]


def test_notice_about_a_fleet_repeats_no_sentence():
    codes = [f"CL{n}" for n in range(19)]
    recorded = [each for code in codes for each in dispatch(FEBRUARY, [-17], facility=code)]
    (draft,) = statement_issued(stating(recorded, market=market_of(*map(load, codes))).issued(NOW)[1])
    sentences = [each for working in draft.explanation for each in working.finding.split(". ")]
    assert len(set(sentences)) == len(sentences) == 19 * 4 + 1

    unpriced = market_of(*map(load, codes), price=None)
    (draft,) = statement_issued(stating(recorded, market=unpriced).issued(NOW)[1])
    assert draft.text.count("No Monthly Reserve Capacity Price") == 1
    assert "18 more such gaps" in draft.text


def test_generators_with_no_price_are_told_so_once():
    codes = [f"GT{n}" for n in range(19)]
    recorded = [each for code in codes for each in outage(FEBRUARY, 50, facility=code)]
    unpriced = market_of(*map(generator, codes), price=None)
    (draft,) = statement_issued(stating(recorded, market=unpriced).issued(NOW)[1])
    assert (draft.text.count("No Monthly Reserve Capacity Price"), draft.explanation) == (1, ())
    assert draft.text.endswith("The statement lists 18 more such gaps.")


def test_arithmetic_reaches_the_total_through_each_sum():
    recorded = dispatch(FEBRUARY, [-17]) + outage(FEBRUARY, 50) + stem(FEBRUARY, 5)
    (draft,) = statement_issued(stating(recorded).issued(NOW)[1])
    arithmetic = [working.arithmetic for working in draft.explanation]
    assert "1800 + 180 = 1980" in arithmetic
    assert (arithmetic[-1], "$10,044.00" in draft.text) == ("1980.00 + 8064.00 = 10044.00", True)


def test_statement_says_when_its_rules_have_been_replaced_even_if_stored_without_that():
    _, event = stating(dispatch(FEBRUARY, [-17])).issued(NOW)
    stored = event.statement.model_dump_json()
    assert "rules_replaced" not in stored
    before, since = (
        RefundStatement.model_validate_json(stored.replace("2010-02", month))
        for month in ("2017-09", "2017-10")
    )
    assert before.rules_replaced is None
    assert "dynamic refund factors from 1 October 2017" in since.model_dump_json()
    (draft,) = statement_issued(event.model_copy(update={"statement": since}))
    assert since.rules_replaced in draft.text
