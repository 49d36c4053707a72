# A Business Day peak MW costs 4 x 14,880 / 1,488 = $40, so the outage costs 50 x 2 x 40 = $4,000.
title: A numbered outage follows its highest version from facility to facility, in any order
steps:
  - at: 2024-02-02T09:00
  - {do: register_participant, with: {participant: BANKSIA, name: Banksia Power}}
  - {do: register_participant, with: {participant: SHEOAK, name: Sheoak Energy}}
  - {do: register_facility, with: {facility: GT1, participant: BANKSIA, kind: scheduled_generator}}
  - {do: register_facility, with: {facility: GT2, participant: SHEOAK, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2023, credits: 100}}
  - {do: assign_credits, with: {facility: GT2, capacity_year: 2023, credits: 100}}
  - {do: set_price, with: {capacity_year: 2023, monthly_price: 14880}}
  - {do: record_outage_version, name: second, with: {facility: GT2, outage_number: "7001", outage_version: 2, kind: forced, start: 2024-01-10T14:00, end: 2024-01-10T15:00, remaining_mw: 50}}

  # The first version comes late, and changes nothing.
  - {do: record_outage_version, with: {facility: GT1, outage_number: "7001", outage_version: 1, kind: forced, start: 2024-01-17T14:00, end: 2024-01-17T15:00, remaining_mw: 50}}
  - {show: outages, expect: [{facility: GT2, mw: 50}]}
  - {show: refund_statements, expect: [{participant: SHEOAK, total: 4000, edition: 1}]}

  - {do: undo, with: {request: $second.request}}
  - {show: outages, expect: [{facility: GT1, mw: 50}]}
  - {show: refund_statements, expect: [{participant: BANKSIA, total: 4000}, {participant: SHEOAK, total: 0}]}

  # A withdrawal takes it away from the facility that had it, whichever it names.
  - {do: record_outage_version, with: {facility: GT2, outage_number: "7001", outage_version: 3, kind: forced, start: 2024-01-10T14:00, end: 2024-01-10T15:00, withdrawn: true}}
  - {show: outages, expect: []}
  - {show: refund_statements, expect: [{participant: BANKSIA, total: 0}, {participant: SHEOAK, total: 0}]}
