# Summer starts on Sunday 1 October 2023, so the announcement is due by the end of Friday the 13th.
# At 20.5 °C the first curve asks for 110 MW. The flat one that replaces it for winter asks for 100 MW, so 50 MWh passes.
title: The announcement, curves, temperature source, calibration, delays and the quarterly report
steps:
  - at: 2023-09-20T09:00
  - {do: register_participant, with: {participant: RETAIL, name: Retail}}
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - do: register_facility
    with:
      facility: GENCO_GT1
      participant: GENCO
      kind: scheduled_generator
      fuels: [gas]
      curve: {points: [[0, 120], [41, 100], [45, 96]], interpolate: true}
  - {do: assign_credits, with: {facility: GENCO_GT1, capacity_year: 2023, credits: 100}}
  - {show: obligations, by: GENCO, where: {duty: name_temperature_source}, expect: [{owed_by: GENCO, due: 2023-10-01T08:00, status: open}]}
  - {do: name_temperature_source, by: RETAIL, with: {facility: GENCO_GT1, method: scada, source: GT1.AMBIENT}, expect: {ok: false, reason: forbidden}}
  - {do: name_temperature_source, by: GENCO, with: {facility: GENCO_GT1, method: scada, source: GT1.AMBIENT}}
  - at: 2023-10-02T09:00
  - {show: obligations, where: {duty: announce_scheduling}, expect: [{subject: summer-2023, due: 2023-10-14T00:00, status: open}]}
  - {do: announce_scheduling, with: {season: summer-2023, begins: 2024-01-15}}
  - {show: notices, where: {kind: scheduling_announced}, expect: [{recipient: GENCO}, {recipient: RETAIL}]}
  - {show: obligations, where: {duty: announce_scheduling}, expect: [{status: met}]}

  - {do: propose_calibration, name: visit, with: {facility: GENCO_GT1, time: 2023-10-09T10:00, place: The gatehouse, consultant: Sensor Services, cost: 1800}}
  - {show: notices, where: {subject: $visit}, expect: [{recipient: GENCO, kind: calibration_proposed}]}
  - {do: answer_calibration, by: GENCO, with: {calibration: $visit, time: 2023-10-16T10:00, danger: A crane lift that day}}
  - at: 2023-10-18T09:00
  - {do: record_calibration_results, with: {calibration: $visit, results: It reads 0.2 °C high}}
  - {show: notices, where: {kind: calibration_results}, expect: [{recipient: GENCO}]}
  - {show: obligations, where: {subject: $visit}, expect: [{duty: answer_calibration, status: met}, {duty: send_calibration_results, status: met}]}

  - at: 2024-02-01T09:00
  - {do: schedule_test, name: late, with: {facility: GENCO_GT1, start: 2024-02-05T14:00, intervals: 2}}
  - {do: record_delay, with: {test: $late, reason: Gas was curtailed in January.}}
  - {do: submit_curve, by: GENCO, name: curve, with: {facility: GENCO_GT1, season: winter-2024, report: Inlet cooling report, curve: {points: [[0, 100], [45, 100]], interpolate: true}}}
  - {do: decide_curve, with: {submission: $curve, decision: ask, reason: Show the chiller's rating}}
  - {do: supply_curve_information, by: GENCO, with: {submission: $curve, information: It is rated at 4 MW}}
  - {do: decide_curve, with: {submission: $curve, decision: accept}}
  - {show: notices, where: {subject: $curve}, expect: [{kind: curve_information_requested}, {kind: curve_accepted}]}
  - {do: publish_test_report, with: {quarter: 2024-Q1}, expect: {ok: false, reason: too_early}}

  - at: 2024-04-02T09:00
  - {do: record_readings, with: {facility: GENCO_GT1, start: 2024-04-01T07:30, mwh: [50, 50], temperature: [20.5, 20.5]}}
  - {show: observations, where: {passed: true}, expect: [{season: winter-2024, interval: 2024-04-01T08:00}]}
  - {do: publish_test_report, with: {quarter: 2024-Q1}}
  - {show: test_reports, by: RETAIL, expect: [{quarter: 2024-Q1}]}
  - show: obligations
    where: {duty: publish_test_report}
    expect:
      - {subject: 2023-Q3, status: overdue}
      - {subject: 2023-Q4, status: overdue}
      - {subject: 2024-Q1, status: met}
      - {subject: 2024-Q2, status: open}

  - {do: change_credits, with: {facility: GENCO_GT1, effective: 2024-05-01, credits: 80}}
  - {show: notices, where: {kind: curve_consultation}, expect: [{recipient: GENCO, subject: CN-GENCO_GT1-2024-05-01}]}
  - {do: keep_curve, with: {consultation: CN-GENCO_GT1-2024-05-01, note: The plant itself is unchanged}}
  - {show: obligations, where: {duty: consult_on_curve}, expect: [{status: met}]}
