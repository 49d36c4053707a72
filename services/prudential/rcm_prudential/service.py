"""The prudential service: positions, the updated Outstanding Amount, and margin checks."""

from rcm_contracts.prudential import BookAmendment, CheckMargin, RecordPosition
from rcm_contracts.standing import StandingChanged
from rcm_contracts.topics import PRUDENTIAL
from rcm_prudential import handlers
from rcm_runtime.service import On, Service

SERVICE = Service(
    PRUDENTIAL,
    handlers=[
        On(RecordPosition, handlers.record_position),
        On(CheckMargin, handlers.check_margin),
        On(BookAmendment, handlers.book_amendment),
        On(StandingChanged, handlers.follow_prices),
    ],
)
