title: A figure that its provider confirms is not restored
steps:
  - at: 2022-04-11T09:00
  - {do: register_participant, with: {participant: JARRAH, name: Jarrah}}
  - {do: register_participant, with: {participant: MARRI, name: Marri}}
  - {do: register_participant, with: {participant: TUART, name: Tuart}}
  - {do: register_facility, with: {facility: GT1, participant: JARRAH, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 100}}
  - {do: set_price, with: {capacity_year: 2021, monthly_price: 12000}}
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-06-20T17:00}}
  - {do: record_position, with: {participant: JARRAH, trading_limit: 1000000, outstanding_amount: 0, through: 2022-04-10}}
  - {do: record_position, with: {participant: TUART, trading_limit: 1000000, outstanding_amount: 0, through: 2022-04-10}}
  - {do: submit_allocation, by: JARRAH, name: a, with: {facility: GT1, recipient: TUART, period: 2022-04, credits: 60}}
  - {do: accept_allocation, by: TUART, with: {allocation: $a}}
  - {do: submit_allocation, by: JARRAH, name: b, with: {facility: GT1, recipient: TUART, period: 2022-04, credits: 40}}
  - {do: accept_allocation, by: TUART, with: {allocation: $b}}
  # 100 -> 50 gives 30 and 20. At 40 the provider sets 20 and 20. Those are its own figures and stand.
  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 50}}
  - at: 2022-04-20T09:00
  - {show: allocations, expect: [{id: $a, credits: 30}, {id: $b, credits: 20}]}
  # 50 x 10 days x 1.1 x 400 = 220000
  - {show: margins, expect: [{participant: JARRAH, outstanding_amount: 220000}, {participant: TUART, outstanding_amount: -220000}]}
  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 40}}
  - {do: amend_allocations, by: JARRAH, with: {facility: GT1, period: 2022-04, amendments: [{allocation: $a, credits: 20}, {allocation: $b, credits: 20}]}}
  - {do: change_credits, with: {facility: GT1, effective: 2022-04-01, credits: 100}}
  - {show: allocations, expect: [{id: $a, credits: 20}, {id: $b, credits: 20}]}
