# Testing 5.1.6: only an instruction to shed all 20 credits is the second test, and this one asks for 10. Its second
# interval is then corrected. A slip cuts the credits to 10, which makes what is left of the instruction a test:
# 60 - 2 x 28 = 4 MW, so it fails and sets a limit of 4. When the slip is undone, the test and its limit must go.
title: A shortened instruction that only a slip made a test is none once the slip is undone
steps:
  - at: 2024-02-12T09:00
  - {do: register_participant, with: {participant: BANKSIA, name: Banksia Power}}
  - {do: register_facility, with: {facility: DSP1, participant: BANKSIA, kind: demand_side_programme}}
  - {do: assign_credits, with: {facility: DSP1, capacity_year: 2023, credits: 20}}
  - {do: set_relevant_demand, with: {facility: DSP1, effective: 2023-10-01, mw: 60}}
  - {do: record_readings, with: {facility: DSP1, start: 2024-02-05T14:00, mwh: [28]}}
  - {do: schedule_test, with: {facility: DSP1, start: 2024-02-05T14:00, intervals: 1}}
  - {do: record_readings, with: {facility: DSP1, start: 2024-02-09T17:00, mwh: [28, 28]}}
  - {do: record_dispatch, with: {facility: DSP1, start: 2024-02-09T17:00, intervals: 2, decrease: 10}}
  - {do: record_dispatch, with: {facility: DSP1, start: 2024-02-09T17:30, intervals: 1, decrease: 0}}
  - {do: assign_credits, name: slip, with: {facility: DSP1, capacity_year: 2023, credits: 10}}
  - {show: credits, where: {facility: DSP1, period: 2024-02-14}, expect: [{held: 4}]}
  - {do: undo, with: {request: $slip.request}}
  - {show: tests, expect: [{kind: first, status: failed}, {kind: second, status: cancelled}]}
  - {show: credits, where: {facility: DSP1, period: 2024-02-14}, expect: [{held: 20}]}
