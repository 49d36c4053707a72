# A programme's credits are tradeable from October 2021. Of its 31, 11 are under a Special Price Arrangement.
# Terminated from the 11th and reinstated from the 21st, October has 20 x 21 / 31 = 13.5483..., rounded down.
# With no price, a submission that has the credits gets as far as no_price. The daily regime has long begun.
title: What a programme may trade for a month, as credits and parameters change
steps:
  - at: 2023-10-02T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - {do: register_facility, with: {facility: DSP1, participant: GENCO, kind: demand_side_programme}}
  - {do: assign_credits, with: {facility: DSP1, capacity_year: 2020, credits: 31}}
  - {do: assign_credits, with: {facility: DSP1, capacity_year: 2021, credits: 31, special_price_credits: 11}}
  - {do: publish_month_window, with: {month: 2021-09, opens: 2021-09-01T08:00, closes: 2023-11-01T17:00}}
  - {do: publish_month_window, with: {month: 2021-10, opens: 2021-09-01T08:00, closes: 2023-11-01T17:00}}
  - do: submit_allocation
    by: GENCO
    with: {facility: DSP1, recipient: GENCO, period: 2021-09, credits: 1}
    expect: {ok: false, reason: insufficient_credits}
  - do: submit_allocation
    by: GENCO
    with: {facility: DSP1, recipient: GENCO, period: 2021-10, credits: 20}
    expect: {ok: false, reason: no_price}
  - {show: positions, expect: [{period: 2021-09, free: 0}, {period: 2021-10, free: 20}]}

  - {do: change_credits, with: {facility: DSP1, effective: 2021-10-11, credits: 0}}
  - {do: change_credits, with: {facility: DSP1, effective: 2021-10-21, credits: 31}}
  - {do: set_parameters, with: {effective: 2021-01-01, parameters: {programmes_tradeable_from: 2021-09-16}}}
  - {show: positions, expect: [{period: 2021-09, free: 15.5}, {period: 2021-10, free: 13.548}]}
