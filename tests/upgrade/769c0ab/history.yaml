# This release was first told all that ../c8c14a9/history.yaml holds, and then this. Every figure is made up.
# A Business Day peak MW in September 2023 costs 1.5 x 12,000 / 1,440 = $12.50.
title: What the second release added, and what it got wrong
steps:
  - at: 2023-10-18T09:00
  - {do: register_participant, with: {participant: MARRI, name: Marri Generation}}
  - {do: register_participant, with: {participant: SHEOAK, name: Sheoak Energy}}
  - {do: register_participant, with: {participant: MALLEE, name: Mallee Power}}
  - {do: register_facility, with: {facility: MARRI_GT1, participant: MARRI, kind: scheduled_generator}}
  - {do: register_facility, with: {facility: MALLEE_GT1, participant: MALLEE, kind: scheduled_generator}}
  - {do: register_facility, with: {facility: SHEOAK_GT1, participant: SHEOAK, kind: scheduled_generator}}
  - {do: register_facility, with: {facility: SHEOAK_BESS1, participant: SHEOAK, kind: scheduled_generator, storage_intervals: 4}}
  - {do: assign_credits, with: {facility: MARRI_GT1, capacity_year: 2022, credits: 100}}
  - {do: assign_credits, with: {facility: MALLEE_GT1, capacity_year: 2022, credits: 100}}
  - {do: assign_credits, with: {facility: SHEOAK_GT1, capacity_year: 2022, credits: 100}}
  - {do: assign_credits, with: {facility: SHEOAK_BESS1, capacity_year: 2023, credits: 40}}

  # Two outages cost 50 x 2 + 30 x 4 = 220 MW, or $2,750. During a mistaken sale one is withdrawn and the other is cut to
  # 30 MW, or $375. The sale is undone, and the release charges the $2,750 again.
  - {do: record_outage_version, with: {facility: MARRI_GT1, outage_number: "7001", outage_version: 1, kind: forced, start: 2023-09-12T14:00, end: 2023-09-12T15:00, remaining_mw: 50}}
  - {do: record_outage_version, with: {facility: MARRI_GT1, outage_number: "7002", outage_version: 1, kind: forced, start: 2023-09-19T14:00, end: 2023-09-19T16:00, remaining_mw: 70}}
  - {do: transfer_facility, name: mistaken_sale, with: {facility: MARRI_GT1, participant: SHEOAK, effective: 2023-09-05}}
  - {do: record_outage_version, with: {facility: MARRI_GT1, outage_number: "7001", outage_version: 2, kind: forced, start: 2023-09-12T14:00, end: 2023-09-12T15:00, withdrawn: true}}
  - {do: record_outage_version, with: {facility: MARRI_GT1, outage_number: "7002", outage_version: 2, kind: forced, start: 2023-09-19T14:00, end: 2023-09-19T14:30, remaining_mw: 70}}
  - {do: undo, with: {request: $mistaken_sale.request}}
  - {show: refund_statements, by: MARRI, expect: [{total: 2750}]}

  # Version 2 moves an outage of $1,250 to another facility, and the release charges both owners.
  - {do: record_outage_version, with: {facility: MALLEE_GT1, outage_number: "7003", outage_version: 1, kind: forced, start: 2023-09-13T14:00, end: 2023-09-13T15:00, remaining_mw: 50}}
  - {do: record_outage_version, name: moved, with: {facility: SHEOAK_GT1, outage_number: "7003", outage_version: 2, kind: forced, start: 2023-09-13T14:00, end: 2023-09-13T15:00, remaining_mw: 50}}
  - {show: refund_statements, by: MALLEE, expect: [{total: 1250}]}

  # A battery whose best run has a weak first interval.
  - {do: record_readings, with: {facility: SHEOAK_BESS1, start: 2023-10-10T17:00, mwh: [19, 21, 20.3, 20.3]}}

  # Back-dated to either side of a determined limit's first day, which made the release lower that limit of 60.
  - {do: change_credits, with: {facility: KARRI_GT1, effective: 2023-02-22, credits: 10}}
  - {do: change_credits, with: {facility: KARRI_GT1, effective: 2023-02-24, credits: 100}}

  # A sale that stands, a corrected earlier entry, an edited outage and a range of allocations.
  - {do: transfer_facility, name: sale, with: {facility: KARRI_GT2, participant: MARRI, effective: 2023-10-25}}
  - {do: set_price, name: mistyped_price, with: {capacity_year: 2023, monthly_price: 126000}}
  - {do: undo, with: {request: $mistyped_price.request}}
  - {do: edit_outage, with: {facility: KARRI_GT1, kind: forced, was_start: 2023-08-11T14:00, was_intervals: 2, start: 2023-08-11T14:00, intervals: 3, mw: 40}}
  - {do: submit_allocation_range, by: SHEOAK, with: {facility: SHEOAK_BESS1, recipient: WANDOO, first_day: 2023-10-20, last_day: 2023-10-22, credits: 15}}
