# BANKSIA's list names GT1 and GT2. GT1 is sold by mistake before the windows for the 15th and 16th open, so only GT2's
# template is converted. BANKSIA then replaces its list. The sale is undone after the 15th's window has closed.
# The 16th gets GT1's templates from the list that was held when it opened: 80 fits, and 80 + 30 > 100. The 15th gets none.
# A second sale and undo converts nothing again, not even the template whose allocation BANKSIA withdrew.
title: A template that was passed over is converted once, from the list held at the opening
steps:
  - at: 2024-01-08T09:00
  - {do: register_participant, with: {participant: BANKSIA, name: Banksia Power}}
  - {do: register_participant, with: {participant: SHEOAK, name: Sheoak Energy}}
  - {do: register_participant, with: {participant: QUANDONG, name: Quandong Retail}}
  - {do: register_facility, with: {facility: GT1, participant: BANKSIA, kind: scheduled_generator}}
  - {do: register_facility, with: {facility: GT2, participant: BANKSIA, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2023, credits: 100}}
  - {do: assign_credits, with: {facility: GT2, capacity_year: 2023, credits: 100}}
  - {do: publish_day_windows, with: {first_day: 2024-01-15, last_day: 2024-01-16, opens_days_before: 3}}
  - do: set_standing_list
    by: BANKSIA
    with:
      capacity_year: 2023
      templates:
        - {facility: GT1, recipient: QUANDONG, credits: 80}
        - {facility: GT2, recipient: QUANDONG, credits: 10}
        - {facility: GT1, recipient: QUANDONG, credits: 30}
  - at: 2024-01-11T09:00
  - {do: transfer_facility, name: sale, with: {facility: GT1, participant: SHEOAK, effective: 2024-01-12}}
  - at: 2024-01-13T09:00
  - {do: set_standing_list, by: BANKSIA, with: {capacity_year: 2023, templates: [{facility: GT2, recipient: QUANDONG, credits: 5}]}}
  - at: 2024-01-14T17:00
  - {do: undo, with: {request: $sale.request}}
  - show: allocations
    by: BANKSIA
    expect:
      - {period: 2024-01-15, facility: GT2, credits: 10, status: approved}
      - {period: 2024-01-16, facility: GT2, credits: 10, status: approved}
      - {period: 2024-01-16, facility: GT1, credits: 80, status: approved}
      - {period: 2024-01-16, facility: GT1, credits: 30, status: rejected}
  - {do: withdraw_allocation_range, by: BANKSIA, with: {facility: GT1, first_day: 2024-01-16, last_day: 2024-01-16}}
  - {do: transfer_facility, name: again, with: {facility: GT1, participant: SHEOAK, effective: 2024-01-15}}
  - {do: undo, with: {request: $again.request}}
  - show: allocations
    by: BANKSIA
    where: {facility: GT1}
    expect: [{credits: 80, status: withdrawn}, {credits: 30, status: rejected}]
