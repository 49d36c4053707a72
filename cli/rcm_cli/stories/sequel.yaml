# What rcm up --demo plays between story.yaml and today.yaml: a market in its last week of monthly allocations, with the first
# daily windows open and something waiting for everyone. Every name and figure is made up.
title: The winter that follows
steps:
  - at: 2023-03-02T09:00
  - {do: keep_curve, with: {consultation: CN-KARRI_GT1-2023-02-24, note: The fault is in the fuel system and the curve is unchanged.}}

  - at: 2023-04-05T09:00
  - {do: announce_scheduling, with: {season: winter-2023, begins: 2023-08-14}}
  - {do: publish_test_report, with: {quarter: 2023-Q1}}
  - {do: register_participant, with: {participant: JARRAH, name: Jarrah Energy}}
  - {do: register_participant, with: {participant: BANKSIA, name: Banksia Demand Response}}
  - {do: register_participant, with: {participant: TUART, name: Tuart Electricity}}
  - do: register_facility
    with:
      facility: KARRI_GT2
      participant: KARRI
      kind: scheduled_generator
      fuels: [gas, distillate]
      curve: {points: [[0, 186], [15, 179], [25, 171], [35, 159], [41, 150], [45, 142]], interpolate: true}
  - do: register_facility
    with:
      facility: JARRAH_CCG1
      participant: JARRAH
      kind: scheduled_generator
      fuels: [gas]
      curve: {points: [[0, 268], [15, 263], [30, 252], [41, 240], [45, 233]], interpolate: true}
  - {do: register_facility, with: {facility: JARRAH_WF1, participant: JARRAH, kind: intermittent_generator}}
  - {do: register_facility, with: {facility: BANKSIA_DSP1, participant: BANKSIA, kind: demand_side_programme, certified_hours: 200}}
  - {do: assign_credits, with: {facility: KARRI_GT2, capacity_year: 2022, credits: 150}}
  - {do: assign_credits, with: {facility: JARRAH_CCG1, capacity_year: 2022, credits: 240}}
  - {do: assign_credits, with: {facility: JARRAH_WF1, capacity_year: 2022, credits: 18.5}}
  - {do: assign_credits, with: {facility: BANKSIA_DSP1, capacity_year: 2022, credits: 20}}
  - {do: assign_credits, with: {facility: KARRI_GT1, capacity_year: 2023, credits: 95}}
  - {do: assign_credits, with: {facility: KARRI_GT2, capacity_year: 2023, credits: 150}}
  - {do: assign_credits, with: {facility: JARRAH_CCG1, capacity_year: 2023, credits: 240}}
  - {do: set_price, with: {capacity_year: 2023, monthly_price: 12600}}
  - {do: set_relevant_demand, with: {facility: BANKSIA_DSP1, effective: 2023-04-01, mw: 46}}
  - {do: name_temperature_source, by: JARRAH, with: {facility: JARRAH_CCG1, method: scada, source: CCG1.AMBIENT}}
  - {do: name_temperature_source, by: KARRI, with: {facility: KARRI_GT1, method: scada, source: GT1.AMBIENT}}
  - {do: notify_activation, by: BANKSIA, name: drill, with: {facility: BANKSIA_DSP1, purpose: verification, start: 2023-04-18T14:00, intervals: 2, expected_reduction: 5}}

  - at: 2023-04-19T09:00
  - {do: record_readings, by: metering, with: {facility: BANKSIA_DSP1, start: 2023-04-18T14:00, mwh: [-20.4, -20.1]}}
  - {do: submit_evidence, by: BANKSIA, with: {test: $drill, evidence: Both cold stores were switched off from 14:00 to 15:00.}}
  - {do: publish_day_windows, with: {first_day: 2023-10-01, last_day: 2023-10-31, opens_days_before: 7}}

  # July and August: allocations that are now settled, and the first of the winter's tests.
  - at: 2023-08-01T09:00
  - {do: publish_month_window, with: {month: 2023-07, opens: 2023-07-01T08:00, closes: 2023-08-18T17:00}}
  - {do: publish_month_window, with: {month: 2023-08, opens: 2023-08-01T08:00, closes: 2023-09-15T17:00}}
  - {do: publish_month_window, with: {month: 2023-09, opens: 2023-09-01T08:00, closes: 2023-10-17T17:00}}
  - {do: record_position, with: {participant: KARRI, trading_limit: 5000000, outstanding_amount: 412600, through: 2023-07-31}}
  - {do: submit_allocation, by: KARRI, name: july, with: {facility: KARRI_GT2, recipient: WANDOO, period: 2023-07, credits: 105}}
  - {do: accept_allocation, by: WANDOO, with: {allocation: $july}}
  - {do: submit_allocation, by: KARRI, name: august, with: {facility: KARRI_GT2, recipient: WANDOO, period: 2023-08, credits: 120}}
  - {do: accept_allocation, by: WANDOO, with: {allocation: $august}}
  - {do: submit_allocation, by: KARRI, with: {facility: KARRI_GT2, recipient: TUART, period: 2023-08, credits: 25}}
  - {do: record_readings, by: metering, with: {facility: JARRAH_CCG1, start: 2023-07-26T17:00, mwh: [126.2, 131, 133.4, 132.8], temperature: [14.8, 13.9, 13.1, 12.6]}}
  - {do: record_readings, by: metering, with: {facility: KARRI_GT2, fuel: gas, start: 2023-07-27T17:30, mwh: [86.5, 90.6, 91.2], temperature: [13.4, 12.2, 11.5]}}
  - {do: record_readings, by: metering, with: {facility: KARRI_GT1, start: 2023-07-27T17:30, mwh: [41.5, 44.1, 43.8], temperature: [13.6, 12.5, 11.9]}}

  - at: 2023-09-11T09:00
  - {do: record_outage, with: {facility: JARRAH_CCG1, kind: forced, start: 2023-08-22T17:00, intervals: 6, mw: 120}}
  - {do: record_outage, with: {facility: KARRI_GT2, kind: forced, start: 2023-08-09T20:30, intervals: 5, mw: 150}}
  - {do: record_dispatch, with: {facility: BANKSIA_DSP1, start: 2023-08-22T17:30, intervals: 3, decrease: 20}}
  - {do: record_readings, by: metering, with: {facility: BANKSIA_DSP1, start: 2023-08-22T17:30, mwh: [-15.5, -13.8, -13.2]}}
  - {do: schedule_test, name: distillate, with: {facility: KARRI_GT2, fuel: distillate, start: 2023-09-13T12:00, intervals: 8}}
  - do: submit_curve
    name: cooled
    by: JARRAH
    with:
      facility: JARRAH_CCG1
      season: summer-2023
      report: The manufacturer's performance report after inlet cooling was fitted, August 2023.
      curve: {points: [[0, 268], [15, 264], [30, 257], [41, 249], [45, 245]], interpolate: true}
  - {do: record_position, with: {participant: KARRI, trading_limit: 2500000, outstanding_amount: 386400, through: 2023-09-10}}
  - {do: record_position, with: {participant: JARRAH, trading_limit: 4000000, outstanding_amount: 921750, through: 2023-09-10}}
  - {do: record_position, with: {participant: WANDOO, trading_limit: 3200000, outstanding_amount: 2140300, through: 2023-09-10}}
  - {do: record_position, with: {participant: TUART, trading_limit: 1500000, outstanding_amount: 1068200, through: 2023-09-10}}
  - {do: submit_allocation, by: KARRI, name: larger, with: {facility: KARRI_GT2, recipient: WANDOO, period: 2023-09, credits: 100}}
  - {do: accept_allocation, by: WANDOO, with: {allocation: $larger}}
  - {do: submit_allocation, by: KARRI, name: smaller, with: {facility: KARRI_GT2, recipient: TUART, period: 2023-09, credits: 50}}
  - {do: accept_allocation, by: TUART, with: {allocation: $smaller}}
  - {do: submit_allocation, by: JARRAH, name: regretted, with: {facility: JARRAH_CCG1, recipient: WANDOO, period: 2023-09, credits: 60}}
  - {do: accept_allocation, by: WANDOO, with: {allocation: $regretted}}
  - {do: submit_allocation, by: JARRAH, name: dropped, with: {facility: JARRAH_WF1, recipient: TUART, period: 2023-09, credits: 18.5}}
  - {do: withdraw_allocation, by: JARRAH, with: {allocation: $dropped}}

  - at: 2023-09-14T09:00
  - do: record_readings
    by: metering
    with:
      facility: KARRI_GT2
      fuel: distillate
      start: 2023-09-13T12:00
      mwh: [61.5, 74.2, 81.6, 84.3, 86.4, 84.9, 83.1, 78.4]
      temperature: [19.2, 20.6, 22.1, 23.5, 24.9, 25.6, 26.4, 27.3]
  - {show: tests, where: {id: $distillate}, expect: [{status: failed}]}
  - do: set_standing_list
    by: KARRI
    with:
      capacity_year: 2023
      templates:
        - {facility: KARRI_GT2, recipient: WANDOO, credits: 90}
        - {facility: KARRI_GT2, recipient: TUART, credits: 35}
        - {facility: KARRI_GT1, recipient: WANDOO, credits: 60}

  # The last week: a review, an excess, offers and a reversal are all left open.
  - at: 2023-09-27T10:00
  - {do: request_review, by: KARRI, with: {test: $distillate, reason: The ambient sensor was in shade and read about 2 °C low.}}
  - {do: schedule_test, name: spring, with: {facility: KARRI_GT1, start: 2023-09-29T14:00, intervals: 4}}
  - {do: change_credits, with: {facility: KARRI_GT2, effective: 2023-09-28, credits: 90}}
  - {do: request_reversal, by: JARRAH, with: {allocation: $regretted}}
  - {do: submit_allocation, by: JARRAH, with: {facility: JARRAH_CCG1, recipient: KARRI, period: 2023-09, credits: 12}}
  - {do: submit_allocation, by: KARRI, with: {facility: KARRI_GT1, recipient: WANDOO, period: 2023-09, credits: 45}}
  - {show: excesses, where: {status: open}, expect: [{facility: KARRI_GT2, excess: 6}]}
