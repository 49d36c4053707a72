# What the release was told, and had settled, before record.py began to stop its services. Every figure is made up.
title: A year on the release
steps:
  - at: 2023-02-01T09:00
  - {do: register_participant, with: {participant: KARRI, name: Karri Power}}
  - {do: register_participant, with: {participant: JARRAH, name: Jarrah Energy}}
  - {do: register_participant, with: {participant: BANKSIA, name: Banksia Demand Response}}
  - {do: register_participant, with: {participant: WANDOO, name: Wandoo Retail}}
  - {do: register_participant, with: {participant: TUART, name: Tuart Electricity}}
  - do: register_facility
    with: {facility: KARRI_GT1, participant: KARRI, kind: scheduled_generator, fuels: [gas], curve: &curve {points: [[0, 120], [41, 100], [45, 96]], interpolate: true}}
  - {do: register_facility, with: {facility: KARRI_GT2, participant: KARRI, kind: scheduled_generator, fuels: [gas, distillate], curve: *curve}}
  - {do: register_facility, with: {facility: JARRAH_GT1, participant: JARRAH, kind: scheduled_generator, fuels: [gas], curve: *curve}}
  - do: register_facility
    with: {facility: JARRAH_CCG1, participant: JARRAH, kind: scheduled_generator, fuels: [gas], curve: {points: [[0, 268], [41, 240], [45, 233]], interpolate: true}}
  - {do: register_facility, with: {facility: JARRAH_WF1, participant: JARRAH, kind: intermittent_generator}}
  - do: register_facility
    with: {facility: BANKSIA_DSP1, participant: BANKSIA, kind: demand_side_programme, meters: [NMI0000001, NMI0000002], certified_hours: 200, availability: {starts: "12:00", ends: "20:00"}}
  - {do: assign_credits, with: {facility: KARRI_GT1, capacity_year: 2022, credits: 100}}
  - {do: assign_credits, with: {facility: KARRI_GT1, capacity_year: 2023, credits: 100}}
  - {do: assign_credits, with: {facility: KARRI_GT2, capacity_year: 2022, credits: 100, special_price_credits: 10}}
  - {do: assign_credits, with: {facility: JARRAH_GT1, capacity_year: 2023, credits: 100}}
  - {do: assign_credits, with: {facility: JARRAH_CCG1, capacity_year: 2022, credits: 240}}
  - {do: assign_credits, with: {facility: JARRAH_CCG1, capacity_year: 2023, credits: 240}}
  - {do: assign_credits, with: {facility: JARRAH_WF1, capacity_year: 2022, credits: 18}}
  - {do: assign_credits, with: {facility: JARRAH_WF1, capacity_year: 2023, credits: 18}}
  - {do: assign_credits, with: {facility: BANKSIA_DSP1, capacity_year: 2022, credits: 20}}
  - {do: assign_credits, with: {facility: BANKSIA_DSP1, capacity_year: 2023, credits: 20}}
  - {do: set_price, name: price, with: {capacity_year: 2022, monthly_price: 12000}}
  - {do: set_price, with: {capacity_year: 2023, monthly_price: 12600}}
  - {do: set_price, with: {capacity_year: 2022, facility: KARRI_GT2, monthly_price: 11000}}
  - {do: set_relevant_demand, with: {facility: BANKSIA_DSP1, effective: 2023-02-01, mw: 50}}
  - {do: set_relevant_demand, with: {facility: BANKSIA_DSP1, effective: 2023-10-01, mw: 48}}
  - {do: set_holiday, with: {day: 2023-08-11}}
  - {do: set_holiday, with: {day: 2023-06-05, holiday: false}}
  - {do: set_parameters, with: {effective: 2023-07-01, parameters: {peak_ends: "21:00"}}}
  - {do: set_refund_table, with: {effective: 2023-08-01}}
  - {do: name_temperature_source, by: KARRI, with: {facility: KARRI_GT1, method: scada, source: GT1.AMBIENT}}

  # Summer. KARRI_GT1 is cut to 60, and its re-test gives 95. KARRI_GT2 fails on its weaker fuel first, so the release
  # limits gas to the 84 then held, where its result was 92. The programme fails one Verification Test and passes the next.
  - {do: schedule_test, with: {facility: KARRI_GT1, start: 2023-02-06T14:00, intervals: 2}}
  - {do: schedule_test, with: {facility: KARRI_GT2, fuel: distillate, start: 2023-02-06T14:00, intervals: 2}}
  - {do: schedule_test, with: {facility: KARRI_GT2, fuel: gas, start: 2023-02-07T14:00, intervals: 2}}
  - {do: schedule_test, name: called_off, with: {facility: JARRAH_CCG1, start: 2023-02-07T14:00, intervals: 2}}
  - {do: cancel_test, with: {test: $called_off, reason: The owner is in a private dispute with its gas supplier}}
  - {do: schedule_test, name: put_off, with: {facility: JARRAH_CCG1, start: 2023-02-20T14:00, intervals: 2}}
  - {do: record_delay, with: {test: $put_off, reason: A network constraint}}
  - {do: notify_activation, by: BANKSIA, name: verification, with: {facility: BANKSIA_DSP1, purpose: verification, start: 2023-02-06T14:00, intervals: 1, expected_reduction: 3}}
  - at: 2023-02-08T09:00
  - {do: record_readings, with: {facility: KARRI_GT1, start: 2023-02-06T14:00, mwh: [30, 30], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: KARRI_GT2, start: 2023-02-06T14:00, mwh: [40, 40], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: KARRI_GT2, start: 2023-02-07T14:00, mwh: [45, 45], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: BANKSIA_DSP1, meter: NMI0000001, start: 2023-02-06T14:00, mwh: [-15]}}
  - {do: record_readings, with: {facility: BANKSIA_DSP1, meter: NMI0000002, start: 2023-02-06T14:00, mwh: [-10]}}
  - {do: submit_evidence, by: BANKSIA, with: {test: $verification, evidence: One cold store was switched off}}
  - {do: notify_activation, by: BANKSIA, with: {facility: BANKSIA_DSP1, purpose: verification, start: 2023-02-20T14:00, intervals: 1, expected_reduction: 3}}
  - {do: schedule_test, name: reduction, with: {facility: KARRI_GT1, start: 2023-02-20T14:00, intervals: 2}}
  - {do: schedule_test, with: {facility: KARRI_GT2, fuel: distillate, start: 2023-02-20T14:00, intervals: 2}}
  - {do: schedule_test, name: stronger_fuel, with: {facility: KARRI_GT2, fuel: gas, start: 2023-02-21T14:00, intervals: 2}}
  - at: 2023-02-21T09:00
  - {do: record_readings, with: {facility: KARRI_GT1, start: 2023-02-20T14:00, mwh: [30, 30], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: KARRI_GT2, start: 2023-02-20T14:00, mwh: [42, 42], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: JARRAH_CCG1, start: 2023-02-20T14:00, mwh: [121, 122], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: BANKSIA_DSP1, meter: NMI0000001, start: 2023-02-20T14:00, mwh: [-13]}}
  - {do: record_readings, with: {facility: BANKSIA_DSP1, meter: NMI0000002, start: 2023-02-20T14:00, mwh: [-10]}}
  - at: 2023-02-22T09:00
  - {do: record_readings, with: {facility: KARRI_GT2, start: 2023-02-21T14:00, mwh: [46, 46], temperature: [41, 41]}}
  - {do: request_retest, by: KARRI, with: {facility: KARRI_GT1}}
  - {do: request_retest, by: KARRI, with: {facility: KARRI_GT2, fuel: distillate}}
  - {do: schedule_test, name: retest, with: {facility: KARRI_GT1, start: 2023-02-27T14:00, intervals: 2}}
  - {do: schedule_test, with: {facility: KARRI_GT2, fuel: distillate, start: 2023-02-27T14:00, intervals: 2}}
  - at: 2023-02-28T09:00
  - {do: record_readings, with: {facility: KARRI_GT1, start: 2023-02-27T14:00, mwh: [47.5, 47.5], temperature: [41, 41]}}
  - {do: record_readings, with: {facility: KARRI_GT2, start: 2023-02-27T14:00, mwh: [49, 49], temperature: [41, 41]}}
  - {show: credits, where: {facility: KARRI_GT2, period: 2023-05-01}, expect: [{held: 84}]}

  - at: 2023-04-05T09:00
  - {do: publish_test_report, with: {quarter: 2023-Q1}}
  - {do: announce_scheduling, with: {season: winter-2023, begins: 2023-08-14}}
  - {do: request_review, by: JARRAH, with: {test: $put_off, reason: Please confirm the temperature}}
  - {do: decide_review, with: {test: $put_off, decision: no_error, reason: The sensor agrees with the station}}

  # A review raises the re-test from 95 to 98, and the release drops the months between to 60.
  - at: 2023-06-12T09:00
  - {do: record_readings, with: {facility: KARRI_GT1, start: 2023-02-27T14:00, mwh: [49, 49]}}
  - {do: request_review, by: KARRI, with: {test: $retest, reason: Please check the meter data}}
  - {do: decide_review, with: {test: $retest, decision: redetermine, reason: The meter data was revised}}
  - {show: credits, where: {facility: KARRI_GT1, period: 2023-05-01}, expect: [{held: 60}]}

  # August. 140 + 80 are allocated. Credits fall to 200, and the provider lowers the 140 to 120. They fall to 150, and
  # the operator scales both, to 90 and 60. The wind farm's provider amends its own.
  - at: 2023-08-01T09:00
  - {do: publish_month_window, with: {month: 2023-08, opens: 2023-08-01T08:00, closes: 2023-09-15T17:00}}
  - {do: publish_month_window, with: {month: 2023-09, opens: 2023-09-01T08:00, closes: 2023-10-24T17:00}}
  - {do: record_position, with: {participant: KARRI, trading_limit: 9000000, outstanding_amount: 400000, through: 2023-07-30}}
  - {do: record_position, with: {participant: JARRAH, trading_limit: 9000000, outstanding_amount: 900000, through: 2023-07-30}}
  - {do: submit_allocation, by: JARRAH, name: amended_twice, with: {facility: JARRAH_CCG1, recipient: WANDOO, period: 2023-08, credits: 140}}
  - {do: accept_allocation, by: WANDOO, with: {allocation: $amended_twice}}
  - {do: submit_allocation, by: JARRAH, name: scaled, with: {facility: JARRAH_CCG1, recipient: TUART, period: 2023-08, credits: 80}}
  - {do: accept_allocation, by: TUART, with: {allocation: $scaled}}
  - {do: submit_allocation, by: JARRAH, name: lowered, with: {facility: JARRAH_WF1, recipient: TUART, period: 2023-08, credits: 18}}
  - {do: accept_allocation, by: TUART, with: {allocation: $lowered}}
  - {do: submit_allocation, by: KARRI, with: {facility: KARRI_GT2, recipient: TUART, period: 2023-08, credits: 25}}
  - {do: submit_allocation, by: KARRI, with: {facility: KARRI_GT2, recipient: WANDOO, period: 2023-08, credits: 70}, expect: {ok: false, reason: insufficient_credits}}
  - {do: change_credits, with: {facility: JARRAH_CCG1, effective: 2023-08-01, credits: 200}}
  - {do: amend_allocations, by: JARRAH, with: {facility: JARRAH_CCG1, period: 2023-08, amendments: [{allocation: $amended_twice, credits: 120}]}}
  - {do: change_credits, with: {facility: JARRAH_WF1, effective: 2023-08-01, credits: 10}}
  - {do: amend_allocations, by: JARRAH, with: {facility: JARRAH_WF1, period: 2023-08, amendments: [{allocation: $lowered, credits: 10}]}}
  - at: 2023-08-02T09:00
  - {do: change_credits, with: {facility: JARRAH_CCG1, effective: 2023-08-01, credits: 150}}

  # Outages that overlap, one withdrawn in part and one whole, and dispatches. Each revises an issued statement.
  - at: 2023-09-11T09:00
  - {show: allocations, where: {facility: JARRAH_CCG1}, expect: [{credits: 90}, {credits: 60}]}
  - {do: record_outage, with: {facility: JARRAH_CCG1, kind: forced, start: 2023-08-22T17:00, intervals: 6, mw: 120}}
  - {do: record_outage, with: {facility: JARRAH_CCG1, kind: forced, start: 2023-08-22T19:00, intervals: 6, mw: 60}}
  - {do: record_outage, with: {facility: JARRAH_CCG1, kind: forced, start: 2023-08-22T17:30, intervals: 1, mw: 0, withdrawn: true}}
  - {do: record_outage, with: {facility: JARRAH_CCG1, kind: planned, start: 2023-08-22T18:00, intervals: 48, mw: 30}}
  - {do: record_outage, with: {facility: KARRI_GT1, kind: forced, start: 2023-08-11T14:00, intervals: 2, mw: 50}}
  - {do: record_outage, with: {facility: KARRI_GT2, kind: forced, start: 2023-08-09T20:30, intervals: 4, mw: 80}}
  - {do: record_outage, with: {facility: KARRI_GT2, kind: forced, start: 2023-08-09T20:30, intervals: 4, mw: 0, withdrawn: true}}
  - {do: record_stem_shortfall, with: {participant: KARRI, start: 2023-08-15T17:00, mw: [5, 7.5]}}
  - {do: record_dispatch, with: {facility: BANKSIA_DSP1, start: 2023-08-22T17:30, intervals: 3, decrease: 20}}
  - {do: record_dispatch, with: {facility: BANKSIA_DSP1, start: 2023-08-22T18:30, intervals: 2, decrease: 15}}
  - {do: record_readings, by: metering, with: {facility: BANKSIA_DSP1, meter: NMI0000001, start: 2023-08-22T17:30, mwh: [-10, -9, -9]}}
  - {do: record_readings, by: metering, with: {facility: BANKSIA_DSP1, meter: NMI0000002, start: 2023-08-22T17:30, mwh: [-8, -8, -9]}}
  - {do: record_readings, by: metering, with: {facility: JARRAH_CCG1, start: 2023-07-26T17:00, mwh: [126.2, 131, 133.4], temperature: [14.8, 13.9, 13.1]}}
  - do: submit_curve
    by: JARRAH
    name: new_curve
    with: {facility: JARRAH_CCG1, season: summer-2023, report: After inlet cooling was fitted, curve: {points: [[0, 268], [41, 249], [45, 245]], interpolate: true}}
  - {do: decide_curve, with: {submission: $new_curve, decision: accept}}

  # Prudential runs. Tuart's older one is entered late.
  - {do: record_position, with: {participant: KARRI, trading_limit: 9000000, outstanding_amount: 380000, through: 2023-09-10}}
  - {do: record_position, with: {participant: JARRAH, trading_limit: 9000000, outstanding_amount: 920000, through: 2023-09-10}}
  - {do: record_position, with: {participant: WANDOO, trading_limit: 3200000, outstanding_amount: 2100000, through: 2023-09-10}}
  - {do: record_position, with: {participant: TUART, trading_limit: 1500000, outstanding_amount: 1000000, through: 2023-09-10}}
  - {do: record_position, with: {participant: TUART, trading_limit: 1400000, outstanding_amount: 800000, through: 2023-09-03}}

  - {do: submit_allocation, by: JARRAH, name: larger, with: {facility: JARRAH_CCG1, recipient: WANDOO, period: 2023-09, credits: 100}}
  - {do: accept_allocation, by: WANDOO, with: {allocation: $larger}}
  - {do: submit_allocation, by: JARRAH, name: smaller, with: {facility: JARRAH_CCG1, recipient: TUART, period: 2023-09, credits: 50}}
  - {do: accept_allocation, by: TUART, with: {allocation: $smaller}}
  - {do: submit_allocation, by: JARRAH, name: wind, with: {facility: JARRAH_WF1, recipient: TUART, period: 2023-09, credits: 10}}
  - {do: accept_allocation, by: TUART, with: {allocation: $wind}}
  - {do: submit_allocation, by: KARRI, name: regretted, with: {facility: KARRI_GT2, recipient: WANDOO, period: 2023-09, credits: 20}}
  - {do: accept_allocation, by: WANDOO, with: {allocation: $regretted}}
  - {do: request_reversal, by: KARRI, with: {allocation: $regretted}}
  - {do: accept_reversal, by: WANDOO, with: {allocation: $regretted}}
  - {do: submit_allocation, by: KARRI, name: offer, with: {facility: KARRI_GT1, recipient: WANDOO, period: 2023-09, credits: 45}}
  - {do: submit_allocation, by: KARRI, name: unanswered, with: {facility: KARRI_GT2, recipient: TUART, period: 2023-09, credits: 5}}

  # The daily regime. A slip in the wind farm's credits is put right at once, and leaves 16 October's allocation at 1.
  - at: 2023-10-02T09:00
  - {do: schedule_test, with: {facility: JARRAH_GT1, start: 2023-10-02T14:00, intervals: 2}}
  - at: 2023-10-12T09:00
  - {do: record_readings, with: {facility: JARRAH_GT1, start: 2023-10-02T14:00, mwh: [44, 44], temperature: [41, 41]}}
  - {do: schedule_test, name: second, with: {facility: JARRAH_GT1, start: 2023-10-17T14:00, intervals: 2}}
  - do: set_standing_list
    by: JARRAH
    with: {capacity_year: 2023, templates: [{facility: JARRAH_CCG1, recipient: WANDOO, credits: 150}, {facility: JARRAH_CCG1, recipient: TUART, credits: 60}]}
  - {do: publish_day_windows, with: {first_day: 2023-10-16, last_day: 2023-10-27, opens_days_before: 4}}
  - {do: submit_allocation, by: JARRAH, name: slipped, with: {facility: JARRAH_WF1, recipient: TUART, period: 2023-10-16, credits: 10}}
  - at: 2023-10-13T09:00
  - {do: change_credits, with: {facility: JARRAH_CCG1, effective: 2023-10-17, credits: 140}}
  - {do: change_credits, with: {facility: JARRAH_CCG1, effective: 2023-10-18, credits: 240}}
  - at: 2023-10-18T09:00
  - {do: change_credits, with: {facility: JARRAH_WF1, effective: 2023-10-16, credits: 1}}
  - {do: change_credits, with: {facility: JARRAH_WF1, effective: 2023-10-16, credits: 18}}
  - {show: allocations, where: {id: $slipped}, expect: [{credits: 1}]}
  - {show: allocations, where: {period: 2023-10-17}, expect: [{credits: 100}, {credits: 40}]}

  # Left open: an excess of 15, a review, a calibration, and a test whose readings come early.
  - {do: change_credits, with: {facility: JARRAH_CCG1, effective: 2023-09-16, credits: 120}}
  - {do: request_review, by: BANKSIA, with: {test: $verification, reason: One meter may have been misread}}
  - {do: propose_calibration, with: {facility: KARRI_GT1, time: 2023-11-06T10:00, place: Kwinana, consultant: Sensor Services, cost: 4000}}
  - {do: schedule_test, name: coming, with: {facility: KARRI_GT1, start: 2023-10-19T14:00, intervals: 2}}
  - {do: record_readings, with: {facility: KARRI_GT1, start: 2023-10-19T14:00, mwh: [51, 51], temperature: [41, 41]}}
  - {do: record_outage, with: {facility: KARRI_GT1, kind: forced, start: 2023-10-10T14:00, intervals: 2, mw: 100}}
