# At 41 °C the Required Level is the credits held, and MW is twice the MWh.
# Gas fails at 90 and 92 MW, so its limit is 92 from 21 February. Distillate fails at 80 and 84 MW, so its limit is 84
# from the 22nd. The one re-test goes on distillate and gives 98 MW, which leaves gas as the lower limit.
title: Each fuel has its own tests and limit, and the lower limit holds
steps:
  - at: 2024-02-01T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - do: register_facility
    with:
      facility: GENCO_GT1
      participant: GENCO
      kind: scheduled_generator
      fuels: [gas, distillate]
      curve: {points: [[0, 120], [41, 100], [45, 96]], interpolate: true}
  - {do: assign_credits, with: {facility: GENCO_GT1, capacity_year: 2023, credits: 100}}
  - {do: schedule_test, with: {facility: GENCO_GT1, start: 2024-02-05T14:00, intervals: 2}, expect: {ok: false, reason: invalid}}
  - {do: schedule_test, with: {facility: GENCO_GT1, fuel: gas, start: 2024-02-05T14:00, intervals: 2}}
  - {do: schedule_test, with: {facility: GENCO_GT1, fuel: gas, start: 2024-02-07T14:00, intervals: 2}, expect: {ok: false, reason: test_pending}}
  - {do: schedule_test, with: {facility: GENCO_GT1, fuel: distillate, start: 2024-02-06T14:00, intervals: 2}}
  - at: 2024-02-07T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-05T14:00, mwh: [45, 44], temperature: [41, 41]}}
  - {show: seasons, where: {season: summer-2023}, expect: [{fuel: gas, status: test_failed}, {fuel: distillate, status: test_scheduled}]}
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-06T14:00, mwh: [40, 40], temperature: [41, 41]}}
  - {do: schedule_test, name: gas, with: {facility: GENCO_GT1, fuel: gas, start: 2024-02-19T14:00, intervals: 2}}
  - {do: schedule_test, with: {facility: GENCO_GT1, fuel: distillate, start: 2024-02-19T17:00, intervals: 2}, expect: {ok: false, reason: too_early}}
  - {do: schedule_test, name: distillate, with: {facility: GENCO_GT1, fuel: distillate, start: 2024-02-20T14:00, intervals: 2}}

  # These readings are in before their tests end, so the end of each test decides it.
  - at: 2024-02-19T14:59
  - {do: record_readings, with: {facility: GENCO_GT1, fuel: gas, start: 2024-02-19T14:00, mwh: [46, 46], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: GENCO_GT1, fuel: distillate, start: 2024-02-20T14:00, mwh: [42, 42], temperature: [41, 41]}}
  - {show: tests, where: {kind: second}, expect: [{status: scheduled}, {status: scheduled}]}
  - at: 2024-02-23T09:00
  - {show: tests, where: {kind: second}, expect: [{id: $gas, determined_at: 2024-02-19T15:00}, {id: $distillate, capability: 84}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-21}, expect: [{held: 92}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-22}, expect: [{held: 84}]}

  - {do: request_retest, by: GENCO, with: {facility: GENCO_GT1, fuel: distillate}}
  - {do: schedule_test, name: again, with: {facility: GENCO_GT1, fuel: distillate, start: 2024-02-26T14:00, intervals: 2}}
  - at: 2024-02-27T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-02-26T14:00, mwh: [49, 49], temperature: [41, 41]}}
  - {show: tests, where: {id: $again}, expect: [{kind: retest, status: passed}]}
  - {show: credits, where: {facility: GENCO_GT1, period: 2024-02-29}, expect: [{held: 92}]}
  - {do: request_retest, by: GENCO, with: {facility: GENCO_GT1, fuel: gas}, expect: {ok: false, reason: no_tests_left}}
  - {show: seasons, where: {season: summer-2023}, expect: [{fuel: gas, status: reduced, verified: false}, {fuel: distillate, verified: true}]}
