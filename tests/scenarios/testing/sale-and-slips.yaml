# Two failures in February 2022 leave 92 credits. The plant is sold from 1 March, so the limit and the re-test are the
# buyer's, and the tests stay the seller's. Two years on, a revised reading still flags the first test.
title: Tests, limits and duties follow a sale, slips and a waiver
steps:
  - at: 2022-02-01T09:00
  - {do: register_participant, with: {participant: KARRI, name: Karri Power}}
  - {do: register_participant, with: {participant: MARRI, name: Marri Energy}}
  - {do: register_facility, name: plant, with: {facility: GT1, participant: KARRI, kind: scheduled_generator, fuels: [gas], curve: {points: [[0, 120], [41, 100], [45, 96]], interpolate: true}}}
  - {do: assign_credits, name: credits, with: {facility: GT1, capacity_year: 2021, credits: 100}}
  - {do: schedule_test, name: one, with: {facility: GT1, start: 2022-02-05T14:00, intervals: 2}}
  - {do: record_outage, name: outage, with: {facility: GT1, kind: forced, start: 2022-02-05T08:00, intervals: 48, mw: 100}}
  - {show: tests, expect: [{status: cancelled}]}
  - {do: undo, with: {request: $outage.request}}
  - at: 2022-02-06T09:00
  - {do: record_readings, with: {facility: GT1, start: 2022-02-05T14:00, mwh: [45, 45], temperature: [41, 41]}}
  - {do: schedule_test, name: two, with: {facility: GT1, start: 2022-02-19T14:00, intervals: 2}}
  - at: 2022-02-20T09:00
  - {do: record_readings, with: {facility: GT1, start: 2022-02-19T14:00, mwh: [46, 46], temperature: [41, 41]}}

  - {do: change_credits, name: slip, with: {facility: GT1, effective: 2022-02-10, credits: 10}}
  - {show: effects, where: {caused_by: $slip.request, kind: test_flagged}, expect: [{subject: $two}]}
  - {do: undo, with: {request: $slip.request}}
  - {show: tests, expect: [{status: failed, flagged: false}, {status: failed, flagged: false}]}
  - {show: obligations, where: {duty: look_at_flagged_test}, expect: [{status: cancelled}]}
  - {show: credits, where: {facility: GT1, period: 2022-02-22}, expect: [{held: 92}]}

  - {do: undo, with: {request: $credits.request}}
  - {do: undo, with: {request: $plant.request}}
  - {show: obligations, where: {participant: KARRI, status: open}, expect: []}
  - {do: register_facility, with: {facility: GT1, participant: KARRI, kind: scheduled_generator, fuels: [gas], curve: {points: [[0, 120], [41, 100], [45, 96]], interpolate: true}}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 100}}
  - {show: credits, where: {facility: GT1, period: 2022-02-22}, expect: [{held: 92}]}

  - {do: transfer_facility, with: {facility: GT1, participant: MARRI, effective: 2022-03-01}}
  - {show: notices, by: MARRI, where: {kind: credits_changed}, expect: [{title: GT1 holds 92.000 credits from 2022-03-01}]}
  - at: 2022-03-02T09:00
  - {show: tests, by: MARRI, expect: []}
  - {do: request_review, by: MARRI, with: {test: $two, reason: Curiosity}, expect: {ok: false, reason: not_found}}
  - {do: request_retest, by: KARRI, with: {facility: GT1}, expect: {ok: false, reason: forbidden}}
  - {do: request_retest, by: MARRI, with: {facility: GT1}}

  - {do: waive_duty, with: {obligation: verify_facility/GT1/winter-2022 on gas, reason: It is laid up for the winter}}
  - {do: waive_duty, with: {obligation: publish_test_report/2022-Q1, reason: The earlier system published it}}
  - {show: obligations, where: {id: verify_facility/GT1/winter-2022 on gas}, expect: [{participant: MARRI, status: cancelled}]}
  - {show: obligations, where: {subject: 2022-Q1}, expect: [{status: cancelled}]}
  - {do: waive_duty, with: {obligation: publish_test_report/2022-Q1, reason: It did not, withdrawn: true}}
  - {do: set_holiday, with: {day: 2022-04-05}}
  - {show: obligations, where: {subject: 2022-Q1}, expect: [{status: open, due: 2022-04-21T00:00}]}
  - {do: waive_duty, with: {obligation: retest/nothing, reason: None}, expect: {ok: false, reason: not_found}}

  - at: 2024-02-01T09:00
  - {show: obligations, where: {duty: retest}, expect: [{participant: MARRI, status: cancelled}]}
  - {do: record_readings, with: {facility: GT1, start: 2022-02-05T14:00, mwh: [44]}}
  - {show: tests, where: {flagged: true}, expect: [{id: $one}]}
  - {show: dead_letters, expect: []}
