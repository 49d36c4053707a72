# At 41 °C the tests give 94 and 84 MW, so credits are 94 from 22 February. A review finds the first invalid: the limit
# goes, and the test of 19 February is now the first. The test 14 days after it gives 88 MW, the better of that pair.
title: When the first test is invalid, the second takes its place
steps:
  - at: 2024-02-01T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - do: register_facility
    with:
      facility: GENCO_GT1
      participant: GENCO
      kind: scheduled_generator
      fuels: [gas]
      curve: {points: [[0, 120], [41, 100], [45, 96]], interpolate: true}
  - {do: assign_credits, with: {facility: GENCO_GT1, capacity_year: 2023, credits: 100}}
  - {do: schedule_test, name: first, with: {facility: GENCO_GT1, start: 2024-02-05T14:00, intervals: 2}}
  - at: 2024-02-06T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-05T14:00, mwh: [47, 44], temperature: [41, 41]}}
  - {do: schedule_test, name: second, with: {facility: GENCO_GT1, start: 2024-02-19T14:00, intervals: 2}}
  - at: 2024-02-20T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-19T14:00, mwh: [42, 42], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-10T14:00, mwh: [50], temperature: [41]}}
  - {show: observations, where: {passed: true}, expect: []}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-22}, expect: [{held: 94}]}

  - at: 2024-02-26T09:00
  - {do: request_review, by: GENCO, with: {test: $first, reason: The network constrained us}}
  - {do: decide_review, with: {test: $first, decision: invalid, reason: A line was out}}
  - {show: tests, expect: [{id: $first, status: invalid}, {id: $second, kind: first, status: failed}]}
  - {show: notices, where: {subject: $first, kind: test_invalid}, expect: [{recipient: GENCO}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-22}, expect: [{held: 100}]}
  - {show: consultations, expect: [{status: withdrawn}]}
  # Observation now stays open until 19 February.
  - {show: observations, where: {passed: true}, expect: [{interval: 2024-02-10T14:00}]}
  - {do: request_retest, by: GENCO, with: {facility: GENCO_GT1}, expect: {ok: false, reason: no_reduction}}

  - {do: schedule_test, with: {facility: GENCO_GT1, start: 2024-03-03T14:00, intervals: 2}, expect: {ok: false, reason: too_early}}
  - {do: schedule_test, name: third, with: {facility: GENCO_GT1, start: 2024-03-04T14:00, intervals: 2}}
  - at: 2024-03-05T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-03-04T14:00, mwh: [44, 44], temperature: [41, 41]}}
  - {show: tests, where: {id: $third}, expect: [{kind: second, status: failed}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-03-07}, expect: [{held: 88}]}
