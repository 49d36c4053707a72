# What rcm up --demo ends on: Capacity Year 2026, with daily allocations, two batteries and a plant that has been sold.
# Every name and figure is made up.
title: Three years later
steps:
  # What the sequel left open is settled.
  - at: 2023-09-27T11:00
  - {do: set_standing_list, by: KARRI, with: {capacity_year: 2023, templates: []}}
  - {do: decide_review, with: {test: $distillate, decision: no_error, reason: The sensor was calibrated in August.}}
  - {do: decide_curve, with: {submission: $cooled, decision: accept}}
  - {do: keep_curve, with: {consultation: CN-KARRI_GT2-2023-09-28}}
  - {do: cancel_test, with: {test: $spring, reason: The turbine is out for its overhaul.}}

  - at: 2026-09-21T09:00
  - {do: waive_duty, with: {obligation: publish_test_report/2023-Q2, reason: &skipped The demonstration skips these years.}}
  - {do: waive_duty, with: {obligation: publish_test_report/2023-Q3, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2023-Q4, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2024-Q1, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2024-Q2, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2024-Q3, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2024-Q4, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2025-Q1, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2025-Q2, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2025-Q3, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2025-Q4, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2026-Q1, reason: *skipped}}
  - {do: waive_duty, with: {obligation: publish_test_report/2026-Q2, reason: *skipped}}
  - {do: waive_duty, with: {obligation: announce_scheduling/summer-2023, reason: *skipped}}
  - {do: waive_duty, with: {obligation: announce_scheduling/winter-2024, reason: *skipped}}
  - {do: waive_duty, with: {obligation: announce_scheduling/summer-2024, reason: *skipped}}
  - {do: waive_duty, with: {obligation: announce_scheduling/winter-2025, reason: *skipped}}
  - {do: waive_duty, with: {obligation: announce_scheduling/summer-2025, reason: *skipped}}
  - {do: waive_duty, with: {obligation: announce_scheduling/winter-2026, reason: *skipped}}
  - {do: set_parameters, with: {effective: 2026-10-01, parameters: {observation_intervals: 2}}}
  - {do: set_price, with: {capacity_year: 2026, monthly_price: 20900}}
  - {do: register_participant, with: {participant: MARRI, name: Marri Storage}}
  - {do: register_facility, with: {facility: MARRI_ESR1, participant: MARRI, kind: scheduled_generator, storage_intervals: 8}}
  - {do: register_facility, with: {facility: MARRI_ESR2, participant: MARRI, kind: scheduled_generator, storage_intervals: 8}}
  - {do: assign_credits, with: {facility: MARRI_ESR1, capacity_year: 2026, credits: 200}}
  - {do: assign_credits, with: {facility: MARRI_ESR2, capacity_year: 2026, credits: 100}}
  - {do: assign_credits, with: {facility: KARRI_GT1, capacity_year: 2026, credits: 95}}
  - {do: assign_credits, with: {facility: KARRI_GT2, capacity_year: 2026, credits: 150}}
  - {do: assign_credits, with: {facility: JARRAH_CCG1, capacity_year: 2026, credits: 245}}
  - {do: name_temperature_source, by: KARRI, with: {facility: KARRI_GT2, method: scada, source: GT2.AMBIENT}}

  - at: 2026-10-05T09:00
  - {do: announce_scheduling, with: {season: summer-2026, begins: 2026-12-01}}
  - {do: publish_test_report, with: {quarter: 2026-Q3}}
  - {do: transfer_facility, with: {facility: KARRI_GT2, participant: JARRAH, effective: 2026-11-01}}

  # One battery holds its mean for four hours in ordinary running. The other is tested, and runs flat early.
  - at: 2026-12-07T09:00
  - {do: record_readings, by: metering, with: {facility: MARRI_ESR1, start: 2026-12-02T17:00, mwh: [12, 96, 104, 108, 108, 106, 101, 95, 88, 20]}}
  - {do: record_readings, by: metering, with: {facility: JARRAH_CCG1, start: 2026-12-02T17:30, mwh: [121, 127.4, 128.1], temperature: [34.6, 33.2, 31.9]}}
  - {do: record_outage, with: {facility: KARRI_GT2, kind: forced, start: 2026-11-18T16:00, intervals: 4, mw: 150}}
  - {do: schedule_test, name: evening, with: {facility: MARRI_ESR2, start: 2026-12-08T17:00, intervals: 10}}
  - {do: publish_day_windows, with: {first_day: 2023-11-01, last_day: 2026-06-30, opens_days_before: 7}}
  - {do: publish_day_windows, with: {first_day: 2026-07-01, last_day: 2026-12-08, opens_days_before: 7}}
  - do: set_standing_list
    by: MARRI
    with:
      capacity_year: 2026
      templates:
        - {facility: MARRI_ESR1, recipient: WANDOO, credits: 140}
        - {facility: MARRI_ESR2, recipient: TUART, credits: 100}
  - {do: publish_day_windows, with: {first_day: 2026-12-09, last_day: 2027-06-30, opens_days_before: 7}}
  - {do: submit_allocation_range, by: KARRI, with: {facility: KARRI_GT1, recipient: WANDOO, first_day: 2026-12-09, last_day: 2026-12-13, credits: 60}}
  - {do: submit_allocation_range, by: JARRAH, with: {facility: KARRI_GT2, recipient: TUART, first_day: 2026-12-09, last_day: 2026-12-11, credits: 120}}

  - at: 2026-12-09T10:00
  - {do: record_readings, by: metering, with: {facility: MARRI_ESR2, start: 2026-12-08T17:00, mwh: [18, 52, 52.5, 52.5, 52, 52, 51, 41, 17, 0]}}
  - {show: tests, where: {id: $evening}, expect: [{status: failed, capability: 92.75}]}
  - {show: observations, where: {season: summer-2026, passed: true}, expect: [{facility: MARRI_ESR1}, {facility: JARRAH_CCG1}]}
  - {show: allocations, where: {period: 2026-12-10, status: approved}, expect: [{credits: 140}, {credits: 100}, {credits: 60}, {provider: JARRAH}]}
  - {show: obligations, where: {status: overdue}, expect: []}
