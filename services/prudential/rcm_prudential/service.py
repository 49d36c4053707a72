"""The prudential service: positions, the updated Outstanding Amount, and margin checks."""

from rcm_contracts.delivery import Upgraded
from rcm_contracts.prudential import (
    BookAmendment,
    CheckMargin,
    CheckPosition,
    RecordPosition,
    SetTradingLimit,
)
from rcm_contracts.standing import StandingChanged
from rcm_contracts.topics import PRUDENTIAL
from rcm_prudential import handlers
from rcm_runtime.checks import with_checks
from rcm_runtime.service import On, Service

SERVICE = Service(
    PRUDENTIAL,
    handlers=[
        *with_checks(
            [On(RecordPosition, handlers.record_position), On(SetTradingLimit, handlers.set_trading_limit)],
            check=CheckPosition,
            rehearse=handlers.rehearse,
        ),
        On(CheckMargin, handlers.check_margin),
        On(BookAmendment, handlers.book_amendment),
        On(StandingChanged, handlers.follow_prices),
        On(Upgraded, handlers.upgrade),
    ],
)
