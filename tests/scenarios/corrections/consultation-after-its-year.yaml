# Testing 3.1.6: the cut to 90 on 24 September opens a consultation, and a slip that puts the credits back to 100
# withdraws it. The slip is undone only in the next Capacity Year, and the consultation must still come back.
title: A slip that outlasts a Capacity Year does not end a consultation
steps:
  - at: 2023-09-22T09:00
  - {do: register_participant, with: {participant: BANKSIA, name: Banksia Power}}
  - do: register_facility
    with:
      facility: GT1
      participant: BANKSIA
      kind: scheduled_generator
      curve: {points: [[0, 120], [41, 100], [45, 70]], interpolate: true}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2022, credits: 100}}
  - {do: change_credits, with: {facility: GT1, effective: 2023-09-24, credits: 90}}
  - {do: change_credits, name: slip, with: {facility: GT1, effective: 2023-09-24, credits: 100}}
  - {show: consultations, expect: [{effective: 2023-09-24, status: withdrawn}]}
  - at: 2023-10-02T09:00
  - {do: undo, with: {request: $slip.request}}
  - {show: consultations, expect: [{effective: 2023-09-24, status: open, credits_before: 100, credits_after: 90}]}
  # Its figures follow a correction, but a change that is first entered after its year opens none.
  - {do: change_credits, with: {facility: GT1, effective: 2023-09-10, credits: 95}}
  - {do: change_credits, with: {facility: GT1, effective: 2023-09-24, credits: 80}}
  - {show: consultations, expect: [{effective: 2023-09-24, status: open, credits_before: 95, credits_after: 80}]}
