# At $8,064 a month, February's rate is the factor x $6: $36 at a Business Day's peak and $12 at another day's.
# The Maximum Participant Refund is 12 x 8,064 x 100 = $9,676,800.
title: Generators' refunds follow replaced outages, holidays and the Refund Table
steps:
  - at: 2010-02-20T09:00
  - {do: register_participant, with: {participant: GENCO, name: Genco}}
  - {do: register_facility, with: {facility: GENCO_GT1, participant: GENCO, kind: scheduled_generator}}
  - {do: set_price, with: {capacity_year: 2009, monthly_price: 8064}}
  - {do: assign_credits, with: {facility: GENCO_GT1, capacity_year: 2009, credits: 100}}
  - {do: record_stem_shortfall, with: {participant: NOBODY, start: 2010-02-05T12:00, mw: [1]}, expect: {ok: false, reason: unknown_participant}}
  - {do: record_stem_shortfall, by: GENCO, with: {participant: GENCO, start: 2010-02-05T12:00, mw: [0]}, expect: {ok: false, reason: forbidden}}

  # 150 MW counts as the 100 held. A later forced outage replaces the second interval, and a planned one replaces nothing.
  - {do: record_outage, with: {facility: GENCO_GT1, kind: forced, start: 2010-02-05T12:00, intervals: 2, mw: 150}}
  - {do: record_outage, with: {facility: GENCO_GT1, kind: forced, start: 2010-02-05T12:30, intervals: 1, mw: 20}}
  - {do: record_outage, with: {facility: GENCO_GT1, kind: planned, start: 2010-02-05T12:00, intervals: 2, mw: 5}}
  - {show: refunds, expect: [{amount: 4320, cap: 9676800, assumed: true}]}
  - {do: set_holiday, with: {day: 2010-02-05}}
  - {show: refunds, expect: [{amount: 1440, assumed: true}]}

  - {do: set_refund_table, with: {effective: 2009-10-01}}
  - {show: refunds, expect: [{amount: 1440, assumed: false}]}
  - {show: refund_lines, expect: [{amount: 1200, assumed: false}, {amount: 240, assumed: false}]}
  - do: set_refund_table
    with:
      effective: 2010-02-05
      table:
        april_to_november: {business_day_peak: 1, other_day_peak: 1, off_peak: 1}
        december_to_january: {business_day_peak: 1, other_day_peak: 1, off_peak: 1}
        february_to_march: {business_day_peak: 500, other_day_peak: 1, off_peak: 1}
  - {show: refunds, expect: [{amount: 720}]}

  # 10,000 MW at $3,000 passes the cap. The next Capacity Year starts afresh: 1 x 1,488 / 1,488 intervals.
  - {do: record_stem_shortfall, with: {participant: GENCO, start: 2010-02-08T12:00, mw: [10000]}}
  - {do: set_price, with: {capacity_year: 2010, monthly_price: 1488}}
  - {do: assign_credits, with: {facility: GENCO_GT1, capacity_year: 2010, credits: 100}}
  - {do: record_stem_shortfall, with: {participant: GENCO, start: 2010-10-01T07:30, mw: [7, 7]}}
  - show: refunds
    expect:
      - {month: 2010-02, before_cap: 30000720, amount: 9676800}
      - {month: 2010-09, cap_left: 0, amount: 0}
      - {month: 2010-10, earlier_refunds: 0, amount: 7}

  # Intervals at either end of the calendar fall in months beyond it, and hold nothing up.
  - {do: record_stem_shortfall, with: {participant: GENCO, start: 2000-01-01T07:30, mw: [1]}}
  - {do: record_outage, with: {facility: GENCO_GT1, kind: forced, start: 2099-12-31T23:30, intervals: 20, mw: 1}}
  - {show: refund_statements, where: {edition: 1}, expect: [{month: 1999-12, total: null}]}
  - {show: refund_statements, where: {month: 2100-01}, expect: [{total: null, edition: 0}]}
