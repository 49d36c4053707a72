# The story that rcm demo tells. Every name and figure is made up.
title: "wem-rcm: a summer in the Reserve Capacity Mechanism"
steps:
  - at: 2023-02-06T09:00
    say: >-
      Western Australia pays for electricity capacity to be there when it is needed. A Capacity Credit is one
      megawatt of that promise. Karri Power holds 100 credits for its gas turbine, worth $12,000 each a month.
      Wandoo Retail must pay for capacity to cover its customers, and owes less for each credit allocated to it.
  - {do: register_participant, with: {participant: KARRI, name: Karri Power}}
  - {do: register_participant, with: {participant: WANDOO, name: Wandoo Retail}}
  - do: register_facility
    with:
      facility: KARRI_GT1
      participant: KARRI
      kind: scheduled_generator
      fuels: [gas]
      curve: {points: [[0, 120], [41, 100], [45, 96]], interpolate: true}
  - {do: assign_credits, with: {facility: KARRI_GT1, capacity_year: 2022, credits: 100}}
  - {do: set_price, with: {capacity_year: 2022, monthly_price: 12000}}
  - {do: publish_month_window, with: {month: 2023-02, opens: 2023-02-01T08:00, closes: 2023-03-17T17:00}}
  - {do: record_position, with: {participant: KARRI, trading_limit: 300000, outstanding_amount: 70000, through: 2023-02-05}}
  - {do: record_position, with: {participant: WANDOO, trading_limit: 900000, outstanding_amount: 600000, through: 2023-02-05}}

  - do: submit_allocation
    by: KARRI
    with: {facility: KARRI_GT1, recipient: WANDOO, period: 2023-02, credits: 100}
    expect: {ok: false, reason: negative_margin}
    say: >-
      Karri offers Wandoo all 100 credits for February. Giving credits away gives up their income, which was
      covering what Karri owes the market. So the operator first checks Karri's Trading Margin: the room left
      between what it owes and its limit.
  - do: submit_allocation
    by: KARRI
    name: offer
    with: {facility: KARRI_GT1, recipient: WANDOO, period: 2023-02, credits: 97}
    say: Karri tries again with 97.
  - do: accept_allocation
    by: WANDOO
    with: {allocation: $offer}
    say: Wandoo accepts. Both checks run again, and Wandoo is shown neither, because they are Karri's business.

  - at: 2023-02-07T09:00
  - do: schedule_test
    name: first
    with: {facility: KARRI_GT1, start: 2023-02-07T14:00, intervals: 3}
    say: >-
      Each season a generator must prove that its megawatts are real. The turbine has not reached its level in
      ordinary running, so the operator orders a Reserve Capacity Test. Turbines give less in the heat, so the
      Required Level follows the temperature.
  - at: 2023-02-08T09:00
  - {do: record_readings, by: metering, with: {facility: KARRI_GT1, start: 2023-02-07T14:00, mwh: [38.5, 41.2, 40.4], temperature: [34.2, 35, 35.4]}}
  - show: tests
    where: {id: $first}
    expect: [{kind: first, status: failed}]
    say: The meter data for the test arrives, and it is determined at once.
  - do: schedule_test
    name: second
    with: {facility: KARRI_GT1, start: 2023-02-21T14:00, intervals: 3}
    say: The operator now owes a second test, 14 to 28 days after the first.
  - {do: record_outage, with: {facility: KARRI_GT1, kind: forced, start: 2023-02-14T15:00, intervals: 4, mw: 100}}

  - at: 2023-02-22T09:00
  - {do: record_readings, by: metering, with: {facility: KARRI_GT1, start: 2023-02-21T14:00, mwh: [39, 40, 39.5], temperature: [40.6, 41, 41.3]}}
  - show: tests
    where: {id: $second}
    expect: [{kind: second, status: failed, capability: 80}]
    say: The turbine falls short again. Failing both tests cuts the credits to the better result.
  - show: credits
    where: {facility: KARRI_GT1, period: 2023-02}
    expect: [{period: 2023-02, tradeable: 96.438}]
    say: >-
      The cut starts on the 24th, which leaves February with fewer credits than the 97 allocated. Karri has two
      Business Days to amend the allocation.

  - at: 2023-02-25T09:00
  - show: allocations
    where: {id: $offer}
    expect: [{status: accepted, credits: 96.438}]
    say: Karri let the deadline pass, so the operator amended it at midnight, and both margins followed.

  - at: 2023-03-01T09:00
  - show: refunds
    where: {participant: KARRI, month: 2023-02}
    expect: [{month: 2023-02, amount: 21428.57}]
    say: >-
      The turbine also broke down for two hours on 14 February. Capacity that was paid for and was not there must
      be refunded, at the highest rate on a late-summer working afternoon.

  - at: 2023-03-01T11:00
  - do: set_price
    name: slip
    with: {capacity_year: 2022, monthly_price: 1200}
    say: People make slips. Meaning to enter next year's price, the operator gives this year, and drops a zero.
  - show: effects
    where: {caused_by: $slip.request, kind: statement_revised}
    expect: [{participant: KARRI, subject: 2023-02}]
    say: Everything is worked out from the register, so the slip spreads. The operator can list what it caused.
  - do: undo
    with: {request: $slip.request, reason: The wrong year and the wrong figure.}
    say: One undo takes it back. The register becomes what it would have been, and both requests stay on record.
  - show: refunds
    where: {participant: KARRI, month: 2023-02}
    expect: [{month: 2023-02, amount: 21428.57}]
    say: The refund is as it was.
