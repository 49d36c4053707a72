# KEDA scales each service on its consumer lag, up to a replica for each lane. None goes to zero: a replica
# also sends again what its outbox holds, and delivers notices.
apiVersion: v1
kind: List
items:
  - apiVersion: keda.sh/v1alpha1
    kind: TriggerAuthentication
    metadata: {name: rcm-kafka}
    spec:
      secretTargetRef: [{parameter: password, name: rcm, key: KAFKA_SCALER}]
      configMapTargetRef:
        - {parameter: ca, name: rcm-authority, key: ca.pem}
        - {parameter: username, name: rcm-scaler, key: username}

  - apiVersion: v1
    kind: ConfigMap
    metadata: {name: rcm-scaler}
    data: {username: rcm_scaler}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: rcm-registry}
    spec:
      scaleTargetRef: {name: rcm-registry}
      minReplicaCount: 1
      maxReplicaCount: 1
      triggers:
        - &lag
          type: kafka
          authenticationRef: {name: rcm-kafka}
          metadata: &kafka
            consumerGroup: rcm.registry
            topic: rcm.registry.v1
            lagThreshold: "500"
            bootstrapServersFromEnv: RCM_KAFKA
            offsetResetPolicy: earliest
            sasl: scram_sha512
            tls: enable
            # KEDA's default is older than the oldest client that Kafka 4 supports.
            version: 3.0.0

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: rcm-allocations}
    spec:
      scaleTargetRef: {name: rcm-allocations}
      minReplicaCount: 1
      maxReplicaCount: 8
      triggers:
        - <<: *lag
          metadata: {<<: *kafka, consumerGroup: rcm.allocations, topic: rcm.allocations.v1}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: rcm-prudential}
    spec:
      scaleTargetRef: {name: rcm-prudential}
      minReplicaCount: 1
      maxReplicaCount: 1
      triggers:
        - <<: *lag
          metadata: {<<: *kafka, consumerGroup: rcm.prudential, topic: rcm.prudential.v1}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: rcm-testing}
    spec:
      scaleTargetRef: {name: rcm-testing}
      minReplicaCount: 1
      maxReplicaCount: 8
      triggers:
        - <<: *lag
          metadata: {<<: *kafka, consumerGroup: rcm.testing, topic: rcm.testing.v1}
        - <<: *lag
          metadata: {<<: *kafka, consumerGroup: rcm.testing, topic: rcm.readings.v1, lagThreshold: "50000"}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: rcm-refunds}
    spec:
      scaleTargetRef: {name: rcm-refunds}
      minReplicaCount: 1
      maxReplicaCount: 4
      triggers:
        - <<: *lag
          metadata: {<<: *kafka, consumerGroup: rcm.refunds, topic: rcm.refunds.v1}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: rcm-notifications}
    spec:
      scaleTargetRef: {name: rcm-notifications}
      minReplicaCount: 1
      maxReplicaCount: 4
      triggers:
        - <<: *lag
          metadata: {<<: *kafka, consumerGroup: rcm.notifications, topic: rcm.notifications.v1}

  - apiVersion: keda.sh/v1alpha1
    kind: ScaledObject
    metadata: {name: rcm-gateway}
    spec:
      scaleTargetRef: {name: rcm-gateway}
      minReplicaCount: 2
      maxReplicaCount: 5
      triggers:
        - <<: *lag
          metadata: {<<: *kafka, consumerGroup: rcm.gateway, topic: rcm.gateway.v1}
