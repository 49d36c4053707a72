# docs/operations.md says what to do about each. Replicas share a schema, so figures from it are taken by max.
groups:
  - name: rcm
    rules:
      - alert: RcmServiceDown
        expr: >-
          absent(rcm_ready{service="registry"})
          or absent(rcm_ready{service="allocations"})
          or absent(rcm_ready{service="prudential"})
          or absent(rcm_ready{service="testing"})
          or absent(rcm_ready{service="refunds"})
          or absent(rcm_ready{service="notifications"})
          or absent(rcm_ready{service="gateway"})
        for: 2m
        labels: {severity: page}
        annotations: {summary: "No {{ $labels.service }} replica is running"}

      - alert: RcmNotReady
        expr: min by (service) (rcm_ready) == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "A {{ $labels.service }} replica is getting nowhere"}

      - alert: RcmConsumerLag
        expr: sum by (service) (rcm_consumer_lag) > 10000
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.service }} is {{ $value }} records behind"}

      - alert: RcmReadingsExpired
        expr: max(rcm_expired_readings) > 0
        labels: {severity: page}
        annotations: {summary: "{{ $value }} records of readings expired unread"}

      - alert: RcmTopicUnfit
        expr: max by (service) (rcm_topic_faults) > 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "A topic of {{ $labels.service }} has unfit settings, or cannot be checked"}

      - alert: RcmOutboxStuck
        expr: max by (service) (rcm_outbox_age_seconds) > 300
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A message from {{ $labels.service }} is still unconfirmed"}

      - alert: RcmEventsStuck
        expr: max by (service) (rcm_unpublished_events_age_seconds) > 300
        for: 1m
        labels: {severity: page}
        annotations: {summary: "An event from {{ $labels.service }} is still unpublished"}

      - alert: RcmLaneHeld
        expr: max by (service) (rcm_lane_held_seconds) > 240
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A lane of {{ $labels.service }} is waiting for an answer"}

      - alert: RcmLaneBlocked
        expr: max by (service) (rcm_blocked_lanes) > 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A lane of {{ $labels.service }} cannot handle a message, and waits"}

      - alert: RcmLaneStalled
        expr: max by (service) (rcm_stalled_lanes) > 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "A lane of {{ $labels.service }} cannot commit a transaction"}

      - alert: RcmTransactionsTimingOut
        expr: sum by (service) (increase(rcm_transaction_timeouts[30m])) > 2
        labels: {severity: ticket}
        annotations: {summary: "Transactions of {{ $labels.service }} time out again and again"}

      - alert: RcmDeadLetters
        expr: max by (service) (rcm_dead_letters) > 0
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.service }} has {{ $value }} dead letters"}

      - alert: RcmOverdueObligations
        expr: max(rcm_overdue_obligations) > 0
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "{{ $value }} obligations are overdue"}

      - alert: RcmFailedDeliveries
        expr: max(rcm_failed_deliveries) > 0
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "{{ $value }} notices could not be delivered"}

      - alert: RcmEmailBlocked
        expr: max(rcm_blocked_emails) > 0
        for: 10m
        labels: {severity: page}
        annotations: {summary: "{{ $value }} emails wait for the mail server or its settings to be mended"}

      - alert: RcmClocksDisagree
        expr: max(rcm_disputed_clocks) > 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "{{ $value }} clocks disagree with the time in use"}

      - alert: RcmKeyringLocked
        expr: max by (service) (rcm_locked_keys) > 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.service }} cannot read webhook secrets"}
