# At $8,064 a month and 24 certified hours, a MW short costs 12 x 8,064 / 48 = $2,016 an interval.
# Against Relevant Demand of 40 MW and an instruction for 10, readings of -17, -16 and -14 MWh are 4, 2 and 0 MW short.
title: A statement is issued when its month ends, and again only when an amount changes
steps:
  - at: 2010-01-19T09:00
  - {do: register_participant, with: {participant: FLEX, name: Flex}}
  - {do: register_participant, with: {participant: OTHER, name: Other}}
  - {do: register_facility, with: {facility: FLEX_CL1, participant: FLEX, kind: demand_side_programme, certified_hours: 24}}
  - {do: set_price, with: {capacity_year: 2009, monthly_price: 8064}}
  - {do: assign_credits, with: {facility: FLEX_CL1, capacity_year: 2009, credits: 10}}
  - {do: set_relevant_demand, with: {facility: FLEX_CL1, effective: 2009-10-01, mw: 40}}
  - {do: record_readings, with: {facility: FLEX_CL1, start: 2010-01-18T15:00, mwh: [-17]}}
  - {show: refunds, expect: []}
  - {do: record_dispatch, with: {facility: FLEX_CL1, start: 2010-01-18T15:00, intervals: 2, decrease: 10}}
  - show: refund_lines
    by: FLEX
    expect:
      - {interval: 2010-01-18T15:00, consumption_mw: 34, shortfall_mw: 4, rate: 2016, amount: 8064, missing: null}
      - {interval: 2010-01-18T15:30, shortfall_mw: null, amount: null, missing: reading}
  - {show: refund_statements, by: FLEX, expect: [{month: 2010-01, total: 8064, missing_readings: 1, edition: 0}]}
  - {show: refund_statements, by: OTHER, expect: []}
  - {show: refund_lines, by: OTHER, expect: []}
  - {show: refunds, by: OTHER, expect: []}

  - at: 2010-02-01T07:59
  - {show: notices, where: {subject: 2010-01}, expect: []}
  - at: 2010-02-03T09:00
  - {show: notices, where: {subject: 2010-01}, expect: [{recipient: FLEX, kind: refund_statement, issued_at: 2010-02-01T08:00}]}

  # The late reading is not short, so the amount stands and nobody is told.
  - {do: record_readings, with: {facility: FLEX_CL1, start: 2010-01-18T15:30, mwh: [-14]}}
  - {show: refund_statements, expect: [{total: 8064, missing_readings: 0, edition: 1}]}
  - {do: record_readings, with: {facility: FLEX_CL1, start: 2010-01-18T15:30, mwh: [-16]}}
  - {show: refund_statements, expect: [{total: 12096, edition: 2}]}
  - {show: notices, where: {kind: refund_revised}, expect: [{recipient: FLEX, issued_at: 2010-02-03T09:00}]}

  # An instruction for nothing withdraws the dispatch.
  - {do: record_dispatch, with: {facility: FLEX_CL1, start: 2010-01-18T15:00, intervals: 2, decrease: 0}}
  - {show: refund_lines, expect: []}
  - {show: refunds, expect: []}
  - {show: refund_statements, expect: [{total: 0, edition: 3}]}
