# Two meters give 30 + 19.5 = 49.5 MWh, or 99 MW. With 90 credits at 20.5 °C the Required Level is 90 x 110 / 100 = 99 MW.
title: Readings that arrive before their facility, meters, curve and credits are kept and judged later
steps:
  - at: 2024-02-01T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, meter: "8001000001", start: 2024-01-10T14:00, mwh: [30, 60]}}
  - {do: record_readings, with: {facility: GENCO_GT1, meter: "8001000002", start: 2024-01-10T14:00, mwh: [19.5], temperature: [20.5, 20.5]}}
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - {show: metering, by: GENCO, expect: []}
  - {do: register_facility, with: {facility: GENCO_GT1, participant: GENCO, kind: scheduled_generator, meters: ["8001000001", "8001000002"]}}
  - {show: metering, by: GENCO, expect: [{day: 2024-01-10, intervals: 1, mwh: 49.5}]}
  - {do: assign_credits, with: {facility: GENCO_GT1, capacity_year: 2023, credits: 90}}
  - {show: observations, where: {season: summer-2023}, expect: [{passed: false}]}
  - do: register_facility
    with:
      facility: GENCO_GT1
      participant: GENCO
      kind: scheduled_generator
      curve: {points: [[0, 120], [41, 100], [45, 96]], interpolate: true}
  - {show: observations, where: {passed: true}, expect: [{interval: 2024-01-10T14:00}]}
  - {show: obligations, where: {duty: verify_facility}, expect: [{status: met}, {status: open, due: 2024-10-01T08:00}]}

  # Without the second meter, only the other interval passes.
  - {do: register_facility, with: {facility: GENCO_GT1, participant: GENCO, kind: scheduled_generator, meters: ["8001000001"]}}
  - {show: metering, expect: [{intervals: 2, mwh: 90}]}
  - {show: observations, where: {passed: true}, expect: [{interval: 2024-01-10T14:30}]}
  - {do: register_facility, with: {facility: GENCO_GT1, participant: GENCO, kind: intermittent_generator}}
  - {show: observations, expect: []}
  - {show: obligations, where: {duty: verify_facility}, expect: [{status: met}, {status: cancelled}]}
