# At 41 °C the tests give 90 and 84 MW, so credits are 90 from 22 February. The second is then revised to 96 MW.
# The review on the 26th removes the old limit from its first day, and starts the new one on the 28th.
title: Revised data flags a test, and a review determines it again
steps:
  - at: 2024-02-01T09:00
  - {do: register_participant, with: {participant: RIVAL, name: Rival}}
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
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-05T14:00, mwh: [45, 44], temperature: [41, 41]}}
  - {do: schedule_test, name: second, with: {facility: GENCO_GT1, start: 2024-02-19T14:00, intervals: 2}}
  - at: 2024-02-20T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-19T14:00, mwh: [42, 42], temperature: [41, 41]}}
  - at: 2024-02-26T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-19T14:00, mwh: [48]}}
  - {show: tests, where: {id: $second}, expect: [{status: failed, capability: 84, flagged: true}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-22}, expect: [{held: 90}]}

  - {do: request_review, by: RIVAL, with: {test: $second, reason: Curiosity}, expect: {ok: false, reason: not_found}}
  - {show: tests, by: RIVAL, expect: []}
  - {do: request_review, by: GENCO, with: {test: $first, reason: The sensor reads high}}
  - {do: decide_review, with: {test: $first, decision: no_error, reason: The sensor is within tolerance}}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-22}, expect: [{held: 90}]}
  - {do: request_review, by: GENCO, with: {test: $second, reason: The meter data was revised}}
  - {do: decide_review, with: {test: $second, decision: redetermine, reason: The revision is right}}
  - {show: tests, where: {id: $second}, expect: [{status: failed, capability: 96, flagged: false}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-22}, expect: [{held: 100}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-28}, expect: [{held: 96}]}
  - {show: notices, where: {kind: review_decided}, expect: [{subject: $first, reason: no_error}, {subject: $second, reason: redetermine}]}

  # An observation may be reviewed too, but never declared invalid.
  - {do: request_review, by: GENCO, with: {test: GENCO_GT1/summer-2023/gas, reason: We ran hard in January}}
  - {do: decide_review, with: {test: GENCO_GT1/summer-2023/gas, decision: invalid, reason: None}, expect: {ok: false, reason: invalid}}
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-01-20T14:00, mwh: [50], temperature: [41]}}
  - {do: decide_review, with: {test: GENCO_GT1/summer-2023/gas, decision: redetermine, reason: A reading was missing}}
  - {show: reviews, where: {test: GENCO_GT1/summer-2023/gas}, expect: [{result_before: not passed, result_after: passed}]}
