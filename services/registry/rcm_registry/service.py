"""The registry's table from message to handler."""

from rcm_contracts import registry as contracts
from rcm_contracts.topics import REGISTRY
from rcm_registry import handlers
from rcm_runtime.service import On, Service

SERVICE = Service(
    REGISTRY,
    handlers=[
        On(contracts.RegisterParticipant, handlers.register_participant),
        On(contracts.RegisterFacility, handlers.register_facility),
        On(contracts.AssignCredits, handlers.assign_credits),
        On(contracts.ChangeCredits, handlers.change_credits),
        On(contracts.SetRelevantDemand, handlers.set_relevant_demand),
        On(contracts.SetPrice, handlers.set_price),
        On(contracts.PublishMonthWindow, handlers.publish_month_window),
        On(contracts.PublishDayWindows, handlers.publish_day_windows),
        On(contracts.SetHoliday, handlers.set_holiday),
        On(contracts.SetParameters, handlers.set_parameters),
        On(contracts.SetRefundTable, handlers.set_refund_table),
        On(contracts.RecordOutage, handlers.record_outage),
        On(contracts.SetLimits, handlers.set_limits),
        On(contracts.AdoptCurve, handlers.adopt_curve),
    ],
    finish=handlers.announce,
)
