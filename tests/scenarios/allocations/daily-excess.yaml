# 100 credits, with 70 and 30 allocated for each of two days. On the 14th at 18:00 they fall to 50.
# The 15th is past its deadline, so it is scaled at once, to 35 and 15. For the 16th the provider withdraws 70
# and submits 20 instead. A later fall to 10 scales both days at once: 7 and 3; and 30 and 20 to 6 and 4.
title: A day's excess, mended by the provider or recorded too late for that
steps:
  - at: 2024-01-14T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - {do: register_participant, with: {participant: RETAIL, name: Retail}}
  - {do: register_facility, with: {facility: GT1, participant: GENCO, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2023, credits: 100}}
  - {do: publish_day_windows, with: {first_day: 2024-01-15, last_day: 2024-01-16, opens_days_before: 3}}
  - {do: submit_allocation, by: GENCO, name: a, with: {facility: GT1, recipient: RETAIL, period: 2024-01-15, credits: 70}}
  - {do: submit_allocation, by: GENCO, name: own, with: {facility: GT1, recipient: GENCO, period: 2024-01-15, credits: 30}}
  - {do: submit_allocation, by: GENCO, name: b, with: {facility: GT1, recipient: RETAIL, period: 2024-01-16, credits: 70}}
  - {do: submit_allocation, by: GENCO, name: c, with: {facility: GT1, recipient: RETAIL, period: 2024-01-16, credits: 30}}
  - {do: request_reversal, by: GENCO, with: {allocation: $a}, expect: {ok: false, reason: wrong_regime}}
  - {do: withdraw_allocation, by: RETAIL, with: {allocation: $a}, expect: {ok: false, reason: forbidden}}
  - {show: margin_checks, expect: []}

  - at: 2024-01-14T18:00
  - {do: withdraw_allocation, by: GENCO, with: {allocation: $a}, expect: {ok: false, reason: window_closed}}
  - {do: change_credits, with: {facility: GT1, effective: 2024-01-15, credits: 50}}
  - {show: allocations, where: {period: 2024-01-15}, expect: [{id: $a, credits: 35}, {id: $own, credits: 15}]}
  - {show: notices, where: {kind: allocation_amended, subject: $own}, expect: [{recipient: GENCO}]}
  - show: obligations
    where: {duty: amend_pro_rata}
    expect: [{status: met, due: 2024-01-15T17:00}, {status: open, due: 2024-01-16T17:00}]
  - do: amend_allocations
    by: GENCO
    with: {facility: GT1, period: 2024-01-16, amendments: [{allocation: $b, credits: 20}]}
    expect: {ok: false, reason: wrong_regime}
  - {do: withdraw_allocation, by: GENCO, with: {allocation: $b}}
  - {do: withdraw_allocation, by: GENCO, with: {allocation: $b}, expect: {ok: false, reason: wrong_status}}
  - {do: submit_allocation, by: GENCO, name: d, with: {facility: GT1, recipient: RETAIL, period: 2024-01-16, credits: 20}}

  - at: 2024-01-20T09:00
  - {show: excesses, expect: [{period: 2024-01-15, status: amended_pro_rata}, {period: 2024-01-16, status: cleared}]}
  - {do: change_credits, with: {facility: GT1, effective: 2024-01-15, credits: 10}}
  - show: allocations
    where: {status: approved}
    expect: [{id: $a, credits: 7}, {id: $own, credits: 3}, {id: $c, credits: 6}, {id: $d, credits: 4}]
  - {show: allocation_history, by: RETAIL, where: {allocation: $a}, expect: [{credits: 70}, {credits: 35}, {credits: 7}]}
  - {show: net_credits, by: GENCO, where: {period: 2024-01-15}, expect: [{given: 10, received: 3, net: -7}]}
  - {show: obligations, where: {duty: amend_pro_rata, status: met_late}, expect: []}
