# A credit given costs 10 days x 1.1 x 12,000 / 30 = $4,400 of margin. 50 MW out for one peak interval of a March
# Business Day costs 50 x 6 x 12,000 / 1,488 = $2,419.35.
title: Margins and refunds wait for a price that was undone, and are right again when it returns
steps:
  - at: 2022-04-11T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - {do: register_participant, with: {participant: RETAIL, name: Retail}}
  - {do: register_facility, with: {facility: GT1, participant: GENCO, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 100}}
  - {do: set_price, name: price, with: {capacity_year: 2021, monthly_price: 12000}}
  - {do: publish_month_window, with: {month: 2022-04, opens: 2022-04-01T08:00, closes: 2022-05-20T17:00}}
  - {do: set_trading_limit, with: {participant: GENCO, trading_limit: 1}, expect: {ok: false, reason: no_position}}
  - {do: record_position, with: {participant: GENCO, trading_limit: 500000, outstanding_amount: 0, through: 2022-04-10}}
  - {do: submit_allocation, by: GENCO, name: given, with: {facility: GT1, recipient: RETAIL, period: 2022-04, credits: 60}}
  - {do: accept_allocation, by: RETAIL, with: {allocation: $given}}
  - {do: record_outage, with: {facility: GT1, kind: forced, start: 2022-03-04T12:00, intervals: 1, mw: 50}}

  - {do: undo, with: {request: $price.request}}
  - {show: margins, expect: [{last_calculated: 0, outstanding_amount: null, trading_margin: null}]}
  - {show: refund_statements, expect: [{total: null, edition: 2}]}
  - {do: set_trading_limit, with: {participant: GENCO, trading_limit: 400000}}
  - {do: set_price, name: again, with: {capacity_year: 2021, monthly_price: 12000}}
  - {show: margins, expect: [{outstanding_amount: 264000, trading_margin: 136000}]}
  - {show: refund_statements, expect: [{total: 2419.35, edition: 3, caused_by: $again.request}]}

  # Amended to 20 at its deadline, which a run of that instant includes. Two restorations follow the run.
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 20}}
  - at: 2022-04-14T00:00
  - {show: allocations, expect: [{credits: 20}]}
  - {do: record_position, with: {participant: GENCO, trading_limit: 400000, outstanding_amount: 88000, through: 2022-04-10}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 30}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 40}}
  - {show: margins, expect: [{outstanding_amount: 176000}]}
  - {do: record_position, with: {participant: GENCO, trading_limit: 1, outstanding_amount: 1, through: 2022-04-09}}
  - {show: margins, expect: [{outstanding_amount: 176000, trading_limit: 400000}]}
  - {do: record_position, with: {participant: GENCO, trading_limit: 400000, outstanding_amount: 176000, through: 2022-04-10}}
  - {do: assign_credits, with: {facility: GT1, capacity_year: 2021, credits: 100}}
  - {show: margins, expect: [{outstanding_amount: 264000}]}
