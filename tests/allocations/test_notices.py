from typing import get_args

import pytest

from rcm_allocations.rules import decisions
from rcm_contracts.allocations import Change
from rcm_notifications.rules.allocations import allocation_changed
from tests.allocations.builders import allocation, book, verdict

TOLD = {
    "allocation_approved": ["GENCO", "RETAIL"],
    "allocation_rejected": ["GENCO"],
    "allocation_withdrawn": ["RETAIL"],
    "allocation_lapsed": [],
    "acceptance_approved": ["GENCO", "RETAIL"],
    "acceptance_rejected": ["GENCO", "RETAIL"],
    "reversal_requested": ["RETAIL"],
    "reversal_rejected": ["RETAIL"],
    "allocation_reversed": ["GENCO", "RETAIL"],
    "amended_by_provider": ["RETAIL"],
    "amended_pro_rata": ["GENCO", "RETAIL"],
    "restored_pro_rata": ["GENCO", "RETAIL"],
    "reversal_request_lapsed": [],
}


def reasons(decision):
    return [(draft.recipient, draft.reason) for draft in allocation_changed(decision)]


@pytest.mark.parametrize("change", get_args(Change))
def test_each_notice_goes_to_exactly_the_parties_that_the_procedure_names(change):
    drafts = allocation_changed(
        decisions.changed(allocation(5), change, clause="Monthly", finding="It happened.")
    )
    assert [draft.recipient for draft in drafts] == TOLD[change]


def test_only_the_provider_is_told_of_its_credits_or_margin():
    decision = decisions.accept(book(4321, allocation(5)), allocation(5), verdict("negative_margin"))
    assert reasons(decision) == [("GENCO", "negative_margin"), ("RETAIL", "withheld")]
    provider, recipient = (draft.model_dump_json() for draft in allocation_changed(decision))
    for secret in ("987,654", "4321", "margin"):
        assert secret in provider
        assert secret not in recipient


def test_only_the_recipient_is_told_that_it_accepted_a_withdrawn_submission():
    decision = decisions.accept(book(100), allocation(5, "withdrawn"))
    assert reasons(decision) == [("GENCO", "withheld"), ("RETAIL", "withdrawn")]


def test_party_to_both_sides_gets_one_notice_with_the_reason():
    own = allocation(5, recipient="GENCO")
    assert reasons(decisions.accept(book(1, own), own)) == [("GENCO", "insufficient_credits")]
