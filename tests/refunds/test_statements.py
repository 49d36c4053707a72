from rcm_contracts.refunds import RefundStatement
from rcm_notifications.rules.refunds import statement_issued
from rcm_refunds.rules.statements import Statement
from tests.refunds.markets import dispatch, generator, load, market_of, outage, refunds, when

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
