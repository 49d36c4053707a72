"""The gateway's table from message to handler."""

from rcm_contracts.delivery import Report
from rcm_contracts.events import RepublishEvents
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.secret_answers import GatewayKeyWanted
from rcm_contracts.standing import StandingChanged
from rcm_contracts.sweeps import DiscardDeadLetters, ResendDeadLetters, ResendNotices, SliceDone
from rcm_contracts.topics import GATEWAY
from rcm_gateway import app, handlers, republishing, secret_answers, store, sweeps
from rcm_runtime.service import On, Service

SERVICE = Service(
    GATEWAY,
    handlers=[
        On(Report, secret_answers.take_report),
        On(GatewayKeyWanted, secret_answers.give_key),
        On(StandingChanged, handlers.pass_on_standing),
        On(OutageRecorded, handlers.pass_on_outage),
        On(RepublishEvents, republishing.republish_events),
        On(ResendDeadLetters, sweeps.sweep_dead_letters),
        On(DiscardDeadLetters, sweeps.sweep_dead_letters),
        On(ResendNotices, sweeps.sweep_deliveries),
        On(SliceDone, sweeps.send_on),
    ],
    finish=store.store_effects,
    serve=app.serve,
)
