# A reading of -17 MWh is 4 MW short, at $2,016 each once the price, certified hours and Relevant Demand are known.
# The generator's 50 MW at a February Business Day's peak rate of $36 is $1,800, but its cap waits for January.
title: A missing input is a named gap, and the amount appears once it is filled
steps:
  - at: 2010-02-10T09:00
  - {do: register_participant, with: {participant: FLEX, name: Flex}}
  - {do: register_facility, with: {facility: FLEX_CL1, participant: FLEX, kind: demand_side_programme}}
  - {do: register_facility, with: {facility: FLEX_GT1, participant: FLEX, kind: scheduled_generator}}
  - {do: assign_credits, with: {facility: FLEX_CL1, capacity_year: 2009, credits: 10}}
  - {do: assign_credits, with: {facility: FLEX_GT1, capacity_year: 2009, credits: 100}}
  - {do: record_dispatch, with: {facility: FLEX_CL1, start: 2010-01-18T15:00, intervals: 1, decrease: 10}}
  - {do: record_readings, with: {facility: FLEX_CL1, start: 2010-01-18T15:00, mwh: [-17]}}
  - {do: record_outage, with: {facility: FLEX_GT1, kind: forced, start: 2010-02-05T12:00, intervals: 1, mw: 50}}
  - {show: refunds, expect: [{kind: load, amount: null}, {kind: generation, amount: null}]}
  - {show: refund_lines, where: {kind: load}, expect: [{missing: relevant_demand}]}

  - {do: set_relevant_demand, with: {facility: FLEX_CL1, effective: 2009-10-01, mw: 40}}
  - {show: refund_lines, where: {kind: load}, expect: [{shortfall_mw: 4, missing: price}]}
  - {do: set_price, with: {capacity_year: 2009, monthly_price: 8064}}
  - {show: refund_lines, where: {kind: load}, expect: [{missing: certified_hours}]}
  - {show: refunds, where: {month: 2010-02}, expect: [{before_cap: 1800, earlier_refunds: null, amount: null}]}
  - {show: notices, where: {subject: 2010-01}, expect: [{kind: refund_statement}]}

  - {do: register_facility, with: {facility: FLEX_CL1, participant: FLEX, kind: demand_side_programme, certified_hours: 24}}
  - {show: refunds, expect: [{kind: load, amount: 8064, gaps: []}, {earlier_refunds: 8064, amount: 1800, gaps: []}]}
  - {show: notices, where: {subject: 2010-01}, expect: [{kind: refund_statement}, {kind: refund_revised}]}
