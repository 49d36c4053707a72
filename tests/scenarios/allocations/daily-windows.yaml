# At 09:00 on Monday 27 May, with windows opening three days ahead: 27 May has closed, 28 to 30 May should
# already be open, and 31 May opens tomorrow. Each gets the list's 60 credits once, however often it is published.
# Financial Year 2024-25 starts on 1 July, so its windows are due as June begins.
title: Daily windows published late, twice, and after they are due
steps:
  - at: 2024-05-27T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - {do: register_participant, with: {participant: RETAIL, name: Retail}}
  - {do: register_facility, with: {facility: GT1, participant: GENCO, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2023, credits: 200}}
  - do: set_standing_list
    by: RETAIL
    with: {capacity_year: 2023, templates: [{facility: GT1, recipient: RETAIL, credits: 60}]}
    expect: {ok: false, reason: forbidden}
  - do: set_standing_list
    by: GENCO
    with: {capacity_year: 2023, templates: [{facility: GT1, recipient: NOBODY, credits: 60}]}
    expect: {ok: false, reason: unknown_participant}
  - {do: set_standing_list, by: GENCO, with: {capacity_year: 2023, templates: [{facility: GT1, recipient: RETAIL, credits: 60}]}}
  - {do: set_standing_list, by: GENCO, with: {capacity_year: 2024, templates: [{facility: GT1, recipient: RETAIL, credits: 1}]}}
  - {show: standing_lists, by: GENCO, expect: [{capacity_year: 2023}, {capacity_year: 2024}]}
  - {show: standing_lists, by: RETAIL, expect: []}

  - {do: publish_day_windows, with: {first_day: 2024-05-27, last_day: 2024-06-01, opens_days_before: 3}}
  - show: allocations
    expect:
      - {period: 2024-05-28, credits: 60, origin: standing_list, submitted_at: 2024-05-27T09:00}
      - {period: 2024-05-29}
      - {period: 2024-05-30}
  - {show: obligations, where: {subject: 2024-05-31}, expect: [{step: Daily 3.1.4, status: open, due: 2024-05-30T00:00}]}
  - {do: publish_day_windows, with: {first_day: 2024-05-27, last_day: 2024-05-31, opens_days_before: 2}}
  - at: 2024-05-29T07:00
  - {show: allocations, expect: [{period: 2024-05-28}, {period: 2024-05-29}, {period: 2024-05-30}]}
  - {do: publish_day_windows, with: {first_day: 2024-05-31, last_day: 2024-05-31, opens_days_before: 4}}
  - {do: set_standing_list, by: GENCO, with: {capacity_year: 2023, templates: []}}
  - {show: standing_lists, expect: [{capacity_year: 2024}]}

  - at: 2024-06-01T09:00
  - {show: allocations, expect: [{period: 2024-05-28}, {period: 2024-05-29}, {period: 2024-05-30}, {period: 2024-05-31}]}
  - {show: obligations, where: {duty: convert_standing_lists, status: open}, expect: []}
  - {show: obligations, where: {step: Daily 2.1.3}, expect: [{status: overdue, owed_by: operator, due: 2024-06-01T00:00}]}
  - {do: publish_day_windows, with: {first_day: 2024-07-01, last_day: 2025-06-30, opens_days_before: 1}}
  - at: 2024-07-01T08:00
  - show: obligations
    where: {duty: publish_day_windows}
    expect: [{status: met_late, met_at: 2024-06-01T09:00}, {status: open, due: 2025-06-01T00:00}]
