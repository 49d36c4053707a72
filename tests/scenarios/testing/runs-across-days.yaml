# 100 credits over two hours need 200 MWh in four intervals. 70 + 70 + 30 + 30 = 200, across 08:00 on 8 December.
# As a generator with no curve it can show nothing. Over three hours the best is 200 / 300 = 66.66%.
title: A run crosses a Trading Day's end, arrives backwards, and follows revisions, the register and the clock
steps:
  - at: 2026-12-10T07:15
  - {do: register_participant, with: {participant: MARRI, name: Marri Energy}}
  - {do: register_facility, with: {facility: ESR1, participant: MARRI, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: ESR1, capacity_year: 2026, credits: 100}}
  - {do: register_facility, name: marked, with: {facility: ESR1, participant: MARRI, kind: scheduled_generator, storage_intervals: 4}}
  - {do: record_readings, with: {facility: ESR1, start: 2026-12-08T08:00, mwh: [30, 30, 0, 0]}}
  - {do: record_readings, with: {facility: ESR1, start: 2026-12-08T07:00, mwh: [70, 70]}}
  - {show: observations, where: {passed: true}, expect: [{interval: 2026-12-08T07:00}]}
  - {do: record_readings, with: {facility: ESR1, start: 2026-12-08T08:30, mwh: [29]}}
  - {show: seasons, where: {season: summer-2026}, expect: [{verified: false, best_percent: 99.5}]}
  - {do: record_readings, with: {facility: ESR1, start: 2026-12-08T08:30, mwh: [30]}}
  - {do: register_facility, name: longer, with: {facility: ESR1, participant: MARRI, kind: scheduled_generator, storage_intervals: 6, effective: 2026-12-01}}
  - {show: seasons, where: {season: summer-2026}, expect: [{verified: false, best_percent: 66.66}]}
  - {do: undo, with: {request: $longer.request}}
  - {show: observations, where: {passed: true}, expect: [{interval: 2026-12-08T07:00}]}
  - {do: erase_readings, with: {facility: ESR1, start: 2026-12-08T08:00, intervals: 48}}
  - {do: record_readings, with: {facility: ESR1, start: 2026-12-10T07:00, mwh: [50, 50, 50, 50]}}
  - at: 2026-12-10T08:59
  - {show: observations, where: {passed: true}, expect: []}
  - at: 2026-12-10T09:00
  - {show: observations, where: {passed: true}, expect: [{interval: 2026-12-10T07:00}]}
  - {do: undo, with: {request: $marked.request}}
  - {show: seasons, where: {season: summer-2026}, expect: [{verified: false, lacks: [curve]}]}
