# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: A wrong keyring password
    interval: 1m
    input_series:
      - {series: 'rcm_locked_keys{service="notifications"}', values: 1x10}
      - {series: 'rcm_locked_keys{service="gateway"}', values: 0x10}
    alert_rule_test:
      - alertname: RcmKeyringLocked
        eval_time: 10m
        exp_alerts:
          - exp_labels: {service: notifications, severity: page}
            exp_annotations: {summary: notifications cannot read webhook secrets}
  - name: A mail server that restarts, and later refuses the login
    interval: 1m
    input_series:
      - {series: 'rcm_blocked_emails{service="notifications", instance="a"}', values: 2x6 0x3 7x15}
      - {series: 'rcm_blocked_emails{service="notifications", instance="b"}', values: 2x6 0x3 7x15}
    alert_rule_test:
      - {alertname: RcmEmailBlocked, eval_time: 6m}
      - alertname: RcmEmailBlocked
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: 7 emails wait for the mail server or its settings to be mended}
  - name: Transactions that keep timing out, and one that did so once
    interval: 1m
    input_series:
      - {series: 'rcm_stalled_lanes{service="testing"}', values: 1x10}
      - {series: 'rcm_transaction_timeouts{service="testing"}', values: 0+1x10}
      - {series: 'rcm_stalled_lanes{service="refunds"}', values: 0x8 1 1}
      - {series: 'rcm_transaction_timeouts{service="refunds"}', values: 0x8 1 1}
    alert_rule_test:
      - alertname: RcmLaneStalled
        eval_time: 10m
        exp_alerts:
          - exp_labels: {service: testing, severity: page}
            exp_annotations: {summary: A lane of testing cannot commit a transaction}
      - alertname: RcmTransactionsTimingOut
        eval_time: 10m
        exp_alerts:
          - exp_labels: {service: testing, severity: ticket}
            exp_annotations: {summary: Transactions of testing time out again and again}
  - name: A clock that stays wrong, as two gateways see it, after one that was wrong for a moment
    interval: 1m
    input_series:
      - {series: 'rcm_disputed_clocks{service="gateway", instance="a"}', values: 0 1 0 0 2x6}
      - {series: 'rcm_disputed_clocks{service="gateway", instance="b"}', values: 0 0 0 0 2x6}
    alert_rule_test:
      - {alertname: RcmClocksDisagree, eval_time: 2m, exp_alerts: []}
      - alertname: RcmClocksDisagree
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: 2 clocks disagree with the time in use}
  - name: Readings that expired, until their dead letter is discarded
    interval: 1m
    input_series:
      - {series: 'rcm_expired_readings{service="testing", instance="a"}', values: 0 96x5 0x5}
      - {series: 'rcm_expired_readings{service="testing", instance="b"}', values: 0 96x5 0x5}
    alert_rule_test:
      - alertname: RcmReadingsExpired
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: 96 records of readings expired unread}
      - {alertname: RcmReadingsExpired, eval_time: 9m}
  - name: A topic that was made compacted
    interval: 1m
    input_series:
      - {series: 'rcm_topic_faults{service="testing"}', values: 0 1x10}
      - {series: 'rcm_topic_faults{service="gateway"}', values: 0x10}
    alert_rule_test:
      - alertname: RcmTopicUnfit
        eval_time: 5m
        exp_alerts:
          - exp_labels: {service: testing, severity: page}
            exp_annotations: {summary: "A topic of testing has unfit settings, or cannot be checked"}
  - name: A restart, a burst and a brief hold raise nothing
    interval: 1m
    input_series:
      - {series: 'rcm_ready{service="registry"}', values: 1 0 1x30}
      - {series: 'rcm_ready{service="allocations"}', values: 1 stale 1x30}
      - {series: 'rcm_ready{service="prudential"}', values: 1x32}
      - {series: 'rcm_ready{service="testing"}', values: 1x32}
      - {series: 'rcm_ready{service="refunds"}', values: 1x32}
      - {series: 'rcm_ready{service="notifications"}', values: 1x32}
      - {series: 'rcm_ready{service="gateway"}', values: 1x32}
      - {series: 'rcm_consumer_lag{service="testing"}', values: 900000x10 0x20}
      - {series: 'rcm_outbox_age_seconds{service="gateway"}', values: 2 60 2x30}
      - {series: 'rcm_lane_held_seconds{service="allocations"}', values: 9 69 0.02x30}
      - {series: 'rcm_blocked_lanes{service="allocations"}', values: 1 0x30}
      - {series: 'rcm_unpublished_events_age_seconds{service="refunds"}', values: 0 60 0x30}
      - {series: 'rcm_dead_letters{service="testing"}', values: 0x32}
      - {series: 'rcm_overdue_obligations{service="gateway"}', values: 0x32}
      - {series: 'rcm_failed_deliveries{service="gateway"}', values: 0x32}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[30m])', eval_time: 30m, exp_samples: []}

  - name: Each trouble raises its alert once, however many replicas see it
    interval: 1m
    input_series:
      - {series: 'rcm_ready{service="registry"}', values: 1x20}
      - {series: 'rcm_ready{service="allocations"}', values: 1x20}
      - {series: 'rcm_ready{service="testing", instance="a"}', values: 1x20}
      - {series: 'rcm_ready{service="testing", instance="b"}', values: 0x20}
      - {series: 'rcm_ready{service="refunds"}', values: 1x20}
      - {series: 'rcm_ready{service="notifications"}', values: 1x20}
      - {series: 'rcm_ready{service="gateway"}', values: 1x20}
      - {series: 'rcm_consumer_lag{service="testing", instance="a"}', values: 6000x20}
      - {series: 'rcm_consumer_lag{service="testing", instance="b"}', values: 6000x20}
      - {series: 'rcm_outbox_age_seconds{service="allocations"}', values: 0+60x20}
      - {series: 'rcm_lane_held_seconds{service="allocations"}', values: 0+60x20}
      - {series: 'rcm_blocked_lanes{service="refunds"}', values: 1x20}
      - {series: 'rcm_unpublished_events_age_seconds{service="refunds"}', values: 0+60x20}
      - {series: 'rcm_dead_letters{service="testing", instance="a"}', values: 3x20}
      - {series: 'rcm_dead_letters{service="testing", instance="b"}', values: 3x20}
      - {series: 'rcm_overdue_obligations{service="gateway"}', values: 4x20}
      - {series: 'rcm_failed_deliveries{service="gateway"}', values: 5x20}
    alert_rule_test:
      - alertname: RcmServiceDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {service: prudential, severity: page}
            exp_annotations: {summary: No prudential replica is running}
      - alertname: RcmNotReady
        eval_time: 20m
        exp_alerts:
          - exp_labels: {service: testing, severity: page}
            exp_annotations: {summary: A testing replica is getting nowhere}
      - alertname: RcmConsumerLag
        eval_time: 20m
        exp_alerts:
          - exp_labels: {service: testing, severity: ticket}
            exp_annotations: {summary: testing is 12000 records behind}
      - alertname: RcmOutboxStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: {service: allocations, severity: page}
            exp_annotations: {summary: A message from allocations is still unconfirmed}
      - alertname: RcmEventsStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: {service: refunds, severity: page}
            exp_annotations: {summary: An event from refunds is still unpublished}
      - alertname: RcmLaneHeld
        eval_time: 20m
        exp_alerts:
          - exp_labels: {service: allocations, severity: page}
            exp_annotations: {summary: A lane of allocations is waiting for an answer}
      - alertname: RcmLaneBlocked
        eval_time: 20m
        exp_alerts:
          - exp_labels: {service: refunds, severity: page}
            exp_annotations: {summary: "A lane of refunds cannot handle a message, and waits"}
      - alertname: RcmDeadLetters
        eval_time: 20m
        exp_alerts:
          - exp_labels: {service: testing, severity: ticket}
            exp_annotations: {summary: testing has 3 dead letters}
      - alertname: RcmOverdueObligations
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: 4 obligations are overdue}
      - alertname: RcmFailedDeliveries
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: 5 notices could not be delivered}
