# On 21 April a credit costs 20 x $440 = $8,800, so a limit of $88,000 covers one allocation of 10 at a time.
# Once RETAIL has a run that includes its 10 credits, giving them back needs $88,000 of margin too.
title: Rejections may be tried again, and a window may be moved
steps:
  - at: 2022-04-21T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - {do: register_participant, with: {participant: RETAIL, name: Retail}}
  - {do: register_facility, with: {facility: GT1, participant: GENCO, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 100}}
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-04-21T17:00}}
  - do: submit_allocation
    by: GENCO
    name: unpriced
    with: {facility: GT1, recipient: RETAIL, period: 2022-04, credits: 10}
    expect: {ok: false, reason: no_price}
  - {show: notices, expect: [{recipient: GENCO, kind: allocation_rejected, reason: no_price}]}
  - {show: allocation_history, by: RETAIL, expect: []}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $unpriced}, expect: {ok: false, reason: not_found}}
  - {do: withdraw_allocation, by: GENCO, with: {allocation: $unpriced}, expect: {ok: false, reason: wrong_status}}
  - {do: withdraw_allocation, by: GENCO, with: {allocation: A0}, expect: {ok: false, reason: not_found}}

  - {do: set_price, with: {capacity_year: 2021, monthly_price: 12000}}
  - do: record_position
    with: {participant: NOBODY, trading_limit: 0, outstanding_amount: 0, through: 2022-04-20}
    expect: {ok: false, reason: unknown_participant}
  - {do: record_position, with: {participant: GENCO, trading_limit: 88000, outstanding_amount: 0, through: 2022-04-20}}
  - {do: submit_allocation, by: GENCO, name: a, with: {facility: GT1, recipient: RETAIL, period: 2022-04, credits: 10}}
  - {do: submit_allocation, by: GENCO, name: b, with: {facility: GT1, recipient: RETAIL, period: 2022-04, credits: 10}}
  - {do: submit_allocation, by: GENCO, name: c, with: {facility: GT1, recipient: RETAIL, period: 2022-04, credits: 10}}
  - {do: request_reversal, by: GENCO, with: {allocation: $a}, expect: {ok: false, reason: wrong_status}}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $a}}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $a}, expect: {ok: false, reason: wrong_status}}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $b}, expect: {ok: false, reason: withheld}}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $b}, expect: {ok: false, reason: withheld}}
  - {show: allocation_history, by: RETAIL, where: {allocation: $b, reason: withheld}, expect: [{}, {}]}
  - {do: record_position, with: {participant: GENCO, trading_limit: 176000, outstanding_amount: 88000, through: 2022-04-20}}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $b}}
  - {show: margins, expect: [{participant: GENCO, trading_margin: 0}]}
  - show: obligations
    where: {subject: $b}
    expect:
      - {step: Monthly 4.1.2, status: met, due: 2022-04-23T00:00}
      - {step: Monthly 5.1.3, status: met}
      - {step: Monthly 5.1.3, status: met}
      - {step: Monthly 5.1.3, status: met}

  # The window is extended, so nothing lapses at its first closing time.
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-05-20T17:00}}
  - at: 2022-04-22T07:00
  - {show: allocations, where: {id: $c}, expect: [{status: submitted}]}
  - {do: request_reversal, by: RETAIL, with: {allocation: $a}, expect: {ok: false, reason: forbidden}}
  - {do: request_reversal, by: GENCO, with: {allocation: $a}}
  - {do: accept_reversal, by: GENCO, with: {allocation: $a}, expect: {ok: false, reason: forbidden}}
  - {do: accept_reversal, by: RETAIL, with: {allocation: $a}, expect: {ok: false, reason: no_position}}
  - {show: allocation_history, where: {change: reversal_rejected}, expect: [{participant: RETAIL}]}
  - {do: record_position, with: {participant: RETAIL, trading_limit: 0, outstanding_amount: -88000, through: 2022-04-20}}
  - {do: accept_reversal, by: RETAIL, with: {allocation: $a}}
  - {show: margins, expect: [{participant: GENCO, trading_margin: 88000}, {participant: RETAIL, trading_margin: 0}]}
  - show: allocation_history
    by: GENCO
    where: {allocation: $a}
    expect: [{change: allocation_approved}, {change: acceptance_approved}, {change: reversal_requested}, {change: allocation_reversed}]

  # Closing it in the past lapses at once what is still submitted.
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-04-21T17:00}}
  - {show: allocations, where: {id: $c}, expect: [{status: lapsed}]}
  - {show: positions, expect: [{submitted: 0, accepted: 10, free: 90}]}
  - {do: request_reversal, by: GENCO, with: {allocation: $b}, expect: {ok: false, reason: window_closed}}
