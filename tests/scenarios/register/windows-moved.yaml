# A submission at 09:00 on 11 April keeps the window open until then, and a close at 10:00 ends what is pending at once.
# The window for 25 January opens by a slip, and converts JARRAH's list. When it opens again only MARRI's is converted.
title: A close cannot go back past a submission, and a window that opens again converts only new lists
steps:
  - at: 2022-04-11T09:00
  - {do: register_participant, with: {participant: JARRAH, name: Jarrah Power}}
  - {do: register_participant, with: {participant: MARRI, name: Marri Energy}}
  - {do: register_facility, with: {facility: GT1, participant: JARRAH, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 100}}
  - {do: set_price, with: {capacity_year: 2021, monthly_price: 12000}}
  - {do: publish_month_window, name: april, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-05-20T17:00}}
  - {do: record_position, with: {participant: JARRAH, trading_limit: 1000000, outstanding_amount: 0, through: 2022-04-10}}
  - {do: submit_allocation, by: JARRAH, name: a, with: {facility: GT1, recipient: MARRI, period: 2022-04, credits: 60}}
  - {do: accept_allocation, by: MARRI, with: {allocation: $a}}
  - {do: request_reversal, by: JARRAH, with: {allocation: $a}}
  - {do: submit_allocation, by: JARRAH, name: b, with: {facility: GT1, recipient: MARRI, period: 2022-04, credits: 30}}
  - at: 2022-04-12T09:00
  - {do: undo, with: {request: $april.request}, expect: {ok: false, reason: in_use}}
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-04-05T17:00}, expect: {ok: false, reason: invalid}}
  - {show: windows, expect: [{status: open}]}
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-04-11T10:00}}
  - {show: allocations, expect: [{id: $a, status: accepted, reversal_requested: false}, {id: $b, status: lapsed}]}

  - at: 2024-01-10T09:00
  - {do: register_facility, name: second, with: {facility: GT2, participant: MARRI, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2023, credits: 100}}
  - {do: assign_credits, name: credits, with: {facility: GT2, capacity_year: 2023, credits: 50}}
  - do: set_standing_list
    by: JARRAH
    with: {capacity_year: 2023, templates: [{facility: GT1, recipient: MARRI, credits: 40}, {facility: GT1, recipient: MARRI, credits: 70}]}
    expect: {warnings: ["The templates for GT1 come to 110 credits, and 100 are tradeable on Trading Day 2024-01-11. Those that do not fit will be rejected."]}
  - {do: publish_day_windows, with: {first_day: 2024-01-25, last_day: 2024-01-25, opens_days_before: 30}}
  - {do: publish_day_windows, with: {first_day: 2024-01-25, last_day: 2024-01-25, opens_days_before: 3}}
  - {do: publish_day_windows, name: stray, with: {first_day: 2024-01-26, last_day: 2024-01-26, opens_days_before: 3}}
  - {do: publish_day_windows, with: {first_day: 2024-01-30, last_day: 2024-01-30, opens_days_before: 3}}
  - {do: undo, with: {request: $stray.request}}
  - {do: set_standing_list, by: MARRI, with: {capacity_year: 2023, templates: [{facility: GT2, recipient: JARRAH, credits: 20}]}}
  - at: 2024-01-24T09:00
  - {show: allocations, where: {origin: standing_list, status: approved}, expect: [{period: 2024-01-25, credits: 40}, {period: 2024-01-25, credits: 20}]}
  - {show: obligations, where: {subject: 2024-01-26}, expect: [{status: cancelled}]}

  # Neither its allocation nor its standing list keeps a facility in the register.
  - {do: undo, with: {request: $credits.request}}
  - {do: undo, with: {request: $second.request}}
  - {show: facilities, expect: [{facility: GT1}]}
  - at: 2024-01-28T09:00
  - {show: allocations, where: {provider: MARRI}, expect: [{period: 2024-01-25, credits: 0}]}
