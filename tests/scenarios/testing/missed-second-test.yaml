# The first test is on 5 February, so the second must be on a Trading Day from 19 February to 4 March.
# An outage cancels it, and the next test, on the 29th day, is a first test again: failing it cuts nothing.
title: A second test that misses its window starts the sequence again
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
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-01-20T14:00, mwh: [47.5], temperature: [41]}}
  - {show: seasons, where: {season: summer-2023}, expect: [{verified: false, status: unverified, best_percent: 95}]}
  - {do: schedule_test, name: first, with: {facility: GENCO_GT1, start: 2024-02-05T14:00, intervals: 2}}
  - at: 2024-02-06T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-05T14:00, mwh: [45, 44], temperature: [41, 41]}}
  - {show: notices, where: {subject: $first}, expect: [{kind: test_scheduled, recipient: GENCO}, {kind: test_failed, recipient: GENCO}]}
  - {show: obligations, where: {duty: second_test}, expect: [{owed_by: operator, due: 2024-03-05T08:00, status: open}]}
  - {do: schedule_test, name: second, with: {facility: GENCO_GT1, start: 2024-03-04T14:00, intervals: 2}}
  - {do: record_outage, with: {facility: GENCO_GT1, kind: forced, start: 2024-03-04T14:30, intervals: 96, mw: 20}}
  - {show: tests, where: {id: $second}, expect: [{kind: second, status: cancelled}]}
  - {show: notices, where: {subject: $second, kind: test_cancelled}, expect: [{recipient: GENCO}]}

  - at: 2024-03-05T09:00
  - {show: obligations, where: {duty: second_test}, expect: [{status: overdue}]}
  - {show: obligations, where: {duty: first_test_again}, expect: [{status: open}]}
  - {do: schedule_test, with: {facility: GENCO_GT1, start: 2024-03-05T14:00, intervals: 2}, expect: {ok: false, reason: on_outage}}
  # An outage of 0 MW is still an outage, until it is withdrawn.
  - {do: record_outage, with: {facility: GENCO_GT1, kind: forced, start: 2024-03-05T09:00, intervals: 96, mw: 0}}
  - {do: schedule_test, with: {facility: GENCO_GT1, start: 2024-03-05T14:00, intervals: 2}, expect: {ok: false, reason: on_outage}}
  - do: record_outage
    with: {facility: GENCO_GT1, kind: forced, start: 2024-03-05T09:00, intervals: 96, mw: 20, withdrawn: true}
    expect: {ok: false, reason: invalid}
  - {do: record_outage, with: {facility: GENCO_GT1, kind: forced, start: 2024-03-05T09:00, intervals: 96, mw: 0, withdrawn: true}}
  - {do: schedule_test, name: again, with: {facility: GENCO_GT1, start: 2024-03-05T14:00, intervals: 2}}
  - at: 2024-03-06T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-03-05T14:00, mwh: [45, 44], temperature: [41, 41]}}
  - {show: tests, where: {id: $again}, expect: [{kind: first, status: failed}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-03-08}, expect: [{held: 100}]}
  - {show: obligations, where: {duty: first_test_again}, expect: [{status: met}]}
  - {show: obligations, where: {duty: second_test}, expect: [{subject: $first, status: met_late}, {subject: $again, status: open}]}
