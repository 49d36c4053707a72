"""The gateway's table from message to handler."""

from rcm_contracts.delivery import Report
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.standing import StandingChanged
from rcm_contracts.topics import GATEWAY
from rcm_gateway import app, handlers, store
from rcm_runtime.service import On, Service

SERVICE = Service(
    GATEWAY,
    handlers=[
        On(Report, handlers.take_report),
        On(StandingChanged, handlers.pass_on_standing),
        On(OutageRecorded, handlers.pass_on_outage),
    ],
    finish=store.store_effects,
    serve=app.serve,
)
