# A credit costs 10 days x 1.1 x 12,000 / 30 = $4,400. JARRAH allocates 60 and 30 of its 90 credits, then sells the plant
# from 11 April, which leaves it 10 / 30 x 90 = 30 and MARRI 60. It lowers the second to 15 and the first to 15.
# A cut to 30 credits then leaves JARRAH 10 and MARRI 20, and both are scaled pro rata. At 60 credits they come half-way
# back, and when both changes are undone they are as each provider last set them.
title: Two owners share a month, and their allocations come back as credits return
steps:
  - at: 2022-04-11T09:00
  - {do: register_participant, with: {participant: JARRAH, name: Jarrah Power}}
  - {do: register_participant, with: {participant: MARRI, name: Marri Energy}}
  - {do: register_participant, with: {participant: TUART, name: Tuart Retail}}
  - {do: register_facility, with: {facility: GT1, participant: JARRAH, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 90}}
  - {do: set_price, with: {capacity_year: 2021, monthly_price: 12000}}
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-05-20T17:00}}
  - {do: record_position, with: {participant: JARRAH, trading_limit: 1000000, outstanding_amount: 0, through: 2022-04-10}}
  - {do: record_position, with: {participant: MARRI, trading_limit: 1000000, outstanding_amount: 0, through: 2022-04-10}}
  - {do: submit_allocation, by: JARRAH, name: a, with: {facility: GT1, recipient: TUART, period: 2022-04, credits: 60}}
  - {do: accept_allocation, by: TUART, with: {allocation: $a}}
  - {do: submit_allocation, by: JARRAH, name: b, with: {facility: GT1, recipient: TUART, period: 2022-04, credits: 30}}
  - {do: accept_allocation, by: TUART, with: {allocation: $b}}

  - at: 2022-04-12T09:00
  - {do: transfer_facility, name: sale, with: {facility: GT1, participant: MARRI, effective: 2022-04-11}}
  - {show: credits, where: {facility: GT1, period: 2022-04}, expect: [{participant: JARRAH, tradeable: 30}, {participant: MARRI, tradeable: 60}]}
  - {show: positions, by: MARRI, where: {facility: GT1, period: 2022-04}, expect: [{tradeable: 60, accepted: 0, free: 60}]}
  - {show: facilities, by: JARRAH, expect: []}
  - {show: facility_history, by: JARRAH, expect: [{first_day: null, last_day: 2022-04-10}]}
  - {show: excesses, expect: [{participant: JARRAH, excess: 60, caused_by: $sale.request}]}
  - {do: amend_allocations, by: JARRAH, with: {facility: GT1, period: 2022-04, amendments: [{allocation: $a, credits: 15}, {allocation: $b, credits: 15}]}}
  - {do: submit_allocation, by: MARRI, name: c, with: {facility: GT1, recipient: TUART, period: 2022-04, credits: 60}}
  - {do: accept_allocation, by: TUART, with: {allocation: $c}}

  - {do: change_credits, name: cut, with: {facility: GT1, effective: 2022-04-01, credits: 30}}
  - at: 2022-04-20T09:00
  - {show: allocations, expect: [{id: $a, credits: 5}, {id: $b, credits: 5}, {id: $c, credits: 20}]}
  - {show: effects, where: {caused_by: $cut.request, kind: allocation_amended}, expect: [{subject: $a}, {subject: $b}, {subject: $c}]}
  - {show: effects, by: JARRAH, expect: []}
  - {do: change_credits, name: less, with: {facility: GT1, effective: 2022-04-01, credits: 60}}
  - {show: allocations, expect: [{id: $a, credits: 10}, {id: $b, credits: 10}, {id: $c, credits: 40}]}
  - {do: undo, with: {request: $cut.request}}
  - {do: undo, name: last, with: {request: $less.request}}
  - {show: allocations, expect: [{id: $a, credits: 15}, {id: $b, credits: 15}, {id: $c, credits: 60}]}
  - {show: margins, expect: [{participant: JARRAH, outstanding_amount: 132000}, {participant: MARRI, outstanding_amount: 264000}]}
  - {show: register, where: {undone: true}, expect: [{request: $cut.request}, {request: $less.request, undone_by: $last.request, effective: 2022-04-01}]}
  - {do: undo, with: {request: $last.request}, expect: {ok: false, reason: wrong_status}}
  - {do: undo, with: {request: $a.request}, expect: {ok: false, reason: not_found}}

  # The sale never happened: MARRI's allocation is an excess, and what JARRAH itself amended stands.
  - {do: undo, with: {request: $sale.request}}
  - at: 2022-04-28T09:00
  - {show: allocations, expect: [{id: $a, credits: 15}, {id: $b, credits: 15}, {id: $c, credits: 0}]}
  - {show: facility_history, by: MARRI, expect: []}
  - {show: register, by: MARRI, expect: [{command: register_participant}]}
