"""The refunds service: capacity shortfalls and Capacity Cost Refunds, in lanes keyed by participant."""

from rcm_contracts.delivery import Tick, Upgraded
from rcm_contracts.readings import DispatchRecorded, LoadReadings
from rcm_contracts.refunds import RecordStemShortfall
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.standing import StandingChanged
from rcm_contracts.topics import REFUNDS
from rcm_refunds.handlers import editions, inputs, statements
from rcm_runtime.service import On, Service

SERVICE = Service(
    REFUNDS,
    handlers=[
        On(RecordStemShortfall, inputs.record_stem_shortfall),
        On(OutageRecorded, inputs.outage_recorded),
        On(DispatchRecorded, inputs.dispatch_recorded),
        On(LoadReadings, inputs.load_readings),
        On(StandingChanged, inputs.standing_changed),
        On(Upgraded, inputs.upgraded),
        On(statements.RestateRest, statements.restate_rest),
        On(statements.StatementDue, editions.statement_due),
        On(Tick, editions.inputs_complete),
    ],
    finish=editions.finish,
)
