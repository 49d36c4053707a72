"""The allocations service: both regimes, standing lists and amendments."""

from rcm_allocations.handlers import (
    excesses,
    publication,
    ranges,
    requests,
    standing,
    standing_lists,
    windows,
)
from rcm_contracts import allocation_ranges, allocations
from rcm_contracts.prudential import MarginChecked
from rcm_contracts.standing import StandingChanged
from rcm_contracts.topics import ALLOCATIONS
from rcm_runtime.service import On, Service

SERVICE = Service(
    ALLOCATIONS,
    handlers=[
        On(allocations.SubmitAllocation, requests.submit, independent=True),
        On(allocations.PreviewAllocation, requests.preview, independent=True),
        On(allocations.WithdrawAllocation, requests.withdraw),
        On(allocation_ranges.SubmitAllocationRange, ranges.submit),
        On(allocation_ranges.PreviewAllocationRange, ranges.preview),
        On(allocation_ranges.WithdrawAllocationRange, ranges.withdraw),
        On(allocations.AcceptAllocation, requests.accept),
        On(allocations.RequestReversal, requests.request_reversal),
        On(allocations.AcceptReversal, requests.accept_reversal),
        On(allocations.AmendAllocations, excesses.amend),
        On(allocations.SetStandingList, standing_lists.set_standing_list),
        On(MarginChecked, requests.margin_checked),
        On(StandingChanged, standing.standing_changed),
        On(standing.CreditsMoved, standing.follow_credits),
        On(windows.DayWindowOpens, windows.day_window_opens),
        On(standing_lists.TemplatesDue, standing_lists.convert_templates),
        On(ranges.WithdrawalsDue, ranges.withdraw_slice),
        On(windows.MonthWindowCloses, windows.month_window_closes),
        On(excesses.AmendmentDue, excesses.amendment_due),
        On(publication.FinancialYearStarts, publication.financial_year_starts),
    ],
    party=requests.provider_concerned,
)
