# By 09:00 on 2 October, a day and an hour of summer have ended: 48 + 2 = 50 intervals, and none has a reading.
title: A plant with no readings has all its ended intervals missing
steps:
  - at: 2023-09-20T09:00
  - {do: register_participant, with: {participant: KARRI, name: Karri Power}}
  - {do: register_facility, with: {facility: GT1, participant: KARRI, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2023, credits: 100}}
  - at: 2023-10-02T09:00
  - {show: seasons, where: {missing_intervals: 50}, expect: [{season: summer-2023, missing: [{start: 2023-10-01T08:00, intervals: 50}]}]}
  - {show: seasons, where: {missing_intervals: 0}, expect: [{season: winter-2024}]}
