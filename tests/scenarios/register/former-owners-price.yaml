title: A former owner's reversal is checked at the facility's new price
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
  # Wrong owner put right. Own price 6000: reversing 60 = 60 x 10 x 1.1 x 200 = 132000
  - {do: transfer_facility, with: {facility: GT1, participant: MARRI}}
  - {do: set_price, with: {capacity_year: 2021, monthly_price: 6000, facility: GT1}}
  - {do: request_reversal, by: JARRAH, with: {allocation: $a}}
  - {do: accept_reversal, by: TUART, with: {allocation: $a}}
  - {show: margin_checks, where: {action: reverse}, expect: [{delta_oa: 132000}]}
  - {show: margins, expect: [{participant: JARRAH, outstanding_amount: 88000}, {participant: TUART, outstanding_amount: -88000}]}
