# 100 credits, 90 of them accepted and 10 submitted. A credit costs $440 a day, and the runs cover 10 days.
# Monday 11 April: a fall to 80 leaves 10 too many, due by the end of Wednesday. Tuesday's fall to 60 keeps that.
# Pro rata, 60 and 30 become 40 and 20: GENCO has given 60 x 10 x 440 = $264,000, or half that at half the price.
title: A month's excess grows, is amended, comes back, and goes away by itself
steps:
  - at: 2022-04-11T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - {do: register_participant, with: {participant: RETAIL, name: Retail}}
  - {do: register_facility, with: {facility: GT1, participant: GENCO, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 100}}
  - {do: set_price, with: {capacity_year: 2021, monthly_price: 12000}}
  - {do: record_position, with: {participant: GENCO, trading_limit: 1000000, outstanding_amount: 0, through: 2022-04-10}}
  - {do: record_position, with: {participant: RETAIL, trading_limit: 1000000, outstanding_amount: 0, through: 2022-04-10}}
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-05-20T17:00}}
  - {do: submit_allocation, by: GENCO, name: a, with: {facility: GT1, recipient: RETAIL, period: 2022-04, credits: 60}}
  - {do: submit_allocation, by: GENCO, name: b, with: {facility: GT1, recipient: RETAIL, period: 2022-04, credits: 30}}
  - {do: submit_allocation, by: GENCO, name: c, with: {facility: GT1, recipient: RETAIL, period: 2022-04, credits: 10}}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $a}}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $b}}
  - do: amend_allocations
    by: GENCO
    with: {facility: GT1, period: 2022-04, amendments: [{allocation: $a, credits: 50}]}
    expect: {ok: false, reason: no_excess}

  # What is only submitted makes no excess, but it can no longer be accepted.
  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 95}}
  - {show: positions, by: GENCO, expect: [{tradeable: 95, submitted: 10, accepted: 90, free: 0}]}
  - {show: positions, by: RETAIL, expect: []}
  - {show: excesses, expect: []}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $c}, expect: {ok: false, reason: withheld}}
  - show: allocation_history
    where: {allocation: $c, change: acceptance_rejected}
    expect: [{participant: GENCO, reason: insufficient_credits}, {participant: RETAIL, reason: withheld}]

  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 80}}
  - at: 2022-04-12T09:00
  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 60}}
  - {show: excesses, by: GENCO, expect: [{status: open, excess: 30, deadline: 2022-04-14T00:00}]}
  - {show: notices, where: {kind: excess_allocations}, expect: [{recipient: GENCO}]}
  - {show: obligations, where: {duty: notify_excess}, expect: [{owed_by: operator, status: met, due: 2022-04-13T00:00}]}
  - {show: obligations, where: {duty: amend_allocations}, expect: [{owed_by: GENCO, status: open, due: 2022-04-14T00:00}]}
  - {show: obligations, where: {duty: amend_pro_rata}, expect: [{owed_by: operator, status: open, due: 2022-04-15T00:00}]}
  - do: amend_allocations
    by: RETAIL
    with: {facility: GT1, period: 2022-04, amendments: [{allocation: $a, credits: 30}]}
    expect: {ok: false, reason: forbidden}

  - at: 2022-04-14T00:00
  - do: amend_allocations
    by: GENCO
    with: {facility: GT1, period: 2022-04, amendments: [{allocation: $a, credits: 30}]}
    expect: {ok: false, reason: no_excess}
  - {show: allocations, expect: [{id: $a, credits: 40}, {id: $b, credits: 20}, {id: $c, credits: 10, status: submitted}]}
  - {show: obligations, where: {duty: amend_pro_rata}, expect: [{status: met, met_at: 2022-04-14T00:00}]}
  - {show: obligations, where: {duty: amend_allocations}, expect: [{status: cancelled}]}
  - {show: net_credits, by: RETAIL, expect: [{period: 2022-04, given: 0, received: 60, net: 60}]}
  - {show: margins, expect: [{participant: GENCO, outstanding_amount: 264000}, {participant: RETAIL, outstanding_amount: -264000}]}
  - {do: set_price, with: {capacity_year: 2021, monthly_price: 6000, facility: GT1}}
  - {show: margins, expect: [{participant: GENCO, outstanding_amount: 132000}, {participant: RETAIL, outstanding_amount: -132000}]}

  # A second excess ends when the credits come back, and a third when an allocation is reversed.
  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 50}}
  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 60}}
  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 45}}
  - {do: request_reversal, by: GENCO, with: {allocation: $b}}
  - {do: accept_reversal, by: RETAIL, with: {allocation: $b}}
  - at: 2022-05-02T09:00
  - {show: excesses, expect: [{number: 1, status: amended_pro_rata}, {number: 2, status: cleared}, {number: 3, status: cleared}]}
  - {show: allocations, where: {status: accepted}, expect: [{id: $a, credits: 40}]}
  - {show: obligations, where: {duty: amend_pro_rata}, expect: [{status: met}, {status: cancelled}, {status: cancelled}]}
  - {show: margins, by: GENCO, expect: [{outstanding_amount: 88000}]}
