# A Deployment for each service. The first is spelt out, and the rest say only how they differ.
# None gives a number of replicas: scaling.yaml does.
apiVersion: v1
kind: List
items:
  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: rcm-registry}
    spec:
      selector: {matchLabels: &registry {app.kubernetes.io/name: rcm, app.kubernetes.io/component: registry}}
      template:
        metadata: {labels: *registry}
        spec: &pod
          automountServiceAccountToken: false
          # Kubernetes would otherwise add variables such as RCM_PORT for the Services beside it.
          enableServiceLinks: false
          terminationGracePeriodSeconds: 60
          securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
          volumes:
            - {name: authority, configMap: {name: rcm-authority}}
            - {name: scratch, emptyDir: {sizeLimit: 8Gi}}
          containers:
            - &container
              name: rcm
              image: wem-rcm
              args: [serve, registry]
              envFrom: [{configMapRef: {name: rcm}}]
              env:
                - {name: PGUSER, value: rcm_registry}
                - {name: PGPASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_REGISTRY}}}
                - {name: RCM_KAFKA_USERNAME, value: rcm_registry}
                - {name: RCM_KAFKA_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KAFKA_REGISTRY}}}
              ports: [&health {name: health, containerPort: 9000}]
              startupProbe: {httpGet: {path: /healthz, port: health}, periodSeconds: 2, failureThreshold: 60}
              livenessProbe: {httpGet: {path: /healthz, port: health}, timeoutSeconds: 10, failureThreshold: 6}
              readinessProbe: {httpGet: {path: /readyz, port: health}, timeoutSeconds: 5}
              resources: {requests: {cpu: 100m, memory: 200Mi}, limits: {memory: 1Gi}}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: authority, mountPath: /etc/rcm, readOnly: true}
                - {name: scratch, mountPath: /tmp}

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: rcm-allocations}
    spec:
      selector: {matchLabels: &allocations {app.kubernetes.io/name: rcm, app.kubernetes.io/component: allocations}}
      template:
        metadata: {labels: *allocations}
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [serve, allocations]
              env:
                - {name: PGUSER, value: rcm_allocations}
                - {name: PGPASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_ALLOCATIONS}}}
                - {name: RCM_KAFKA_USERNAME, value: rcm_allocations}
                - {name: RCM_KAFKA_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KAFKA_ALLOCATIONS}}}

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: rcm-prudential}
    spec:
      selector: {matchLabels: &prudential {app.kubernetes.io/name: rcm, app.kubernetes.io/component: prudential}}
      template:
        metadata: {labels: *prudential}
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [serve, prudential]
              env:
                - {name: PGUSER, value: rcm_prudential}
                - {name: PGPASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_PRUDENTIAL}}}
                - {name: RCM_KAFKA_USERNAME, value: rcm_prudential}
                - {name: RCM_KAFKA_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KAFKA_PRUDENTIAL}}}

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: rcm-testing}
    spec:
      selector: {matchLabels: &testing {app.kubernetes.io/name: rcm, app.kubernetes.io/component: testing}}
      template:
        metadata: {labels: *testing}
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [serve, testing]
              env:
                - {name: PGUSER, value: rcm_testing}
                - {name: PGPASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_TESTING}}}
                - {name: RCM_KAFKA_USERNAME, value: rcm_testing}
                - {name: RCM_KAFKA_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KAFKA_TESTING}}}

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: rcm-refunds}
    spec:
      selector: {matchLabels: &refunds {app.kubernetes.io/name: rcm, app.kubernetes.io/component: refunds}}
      template:
        metadata: {labels: *refunds}
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [serve, refunds]
              env:
                - {name: PGUSER, value: rcm_refunds}
                - {name: PGPASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_REFUNDS}}}
                - {name: RCM_KAFKA_USERNAME, value: rcm_refunds}
                - {name: RCM_KAFKA_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KAFKA_REFUNDS}}}

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: rcm-notifications}
    spec:
      selector: {matchLabels: &notifications {app.kubernetes.io/name: rcm, app.kubernetes.io/component: notifications}}
      template:
        metadata: {labels: *notifications}
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [serve, notifications]
              env:
                - {name: PGUSER, value: rcm_notifications}
                - {name: PGPASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_NOTIFICATIONS}}}
                - {name: RCM_KAFKA_USERNAME, value: rcm_notifications}
                - {name: RCM_KAFKA_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KAFKA_NOTIFICATIONS}}}
                - {name: RCM_KEYRING_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KEYRING_NOTIFICATIONS, optional: true}}}
                - {name: RCM_KEYRING_PASSWORD_SPARE, valueFrom: {secretKeyRef: {name: rcm, key: KEYRING_NOTIFICATIONS_SPARE, optional: true}}}
                - {name: RCM_SMTP_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: SMTP, optional: true}}}

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: rcm-gateway}
    spec:
      selector: {matchLabels: &gateway {app.kubernetes.io/name: rcm, app.kubernetes.io/component: gateway}}
      template:
        metadata: {labels: *gateway}
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [serve, gateway]
              env:
                - {name: PGUSER, value: rcm_gateway}
                - {name: PGPASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_GATEWAY}}}
                - {name: RCM_KAFKA_USERNAME, value: rcm_gateway}
                - {name: RCM_KAFKA_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KAFKA_GATEWAY}}}
                - {name: RCM_KEYRING_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KEYRING_GATEWAY, optional: true}}}
                - {name: RCM_KEYRING_PASSWORD_SPARE, valueFrom: {secretKeyRef: {name: rcm, key: KEYRING_GATEWAY_SPARE, optional: true}}}
                - {name: RCM_OPERATOR_TOKEN, valueFrom: {secretKeyRef: {name: rcm, key: OPERATOR_TOKEN, optional: true}}}
              ports: [*health, {name: http, containerPort: 8000}]
              # On this port it fails if commands cannot be stored. /readyz would also fail with Kafka away.
              readinessProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, timeoutSeconds: 5}
              # Lets the Service stop sending to it before it stops listening.
              lifecycle: {preStop: {exec: {command: [sleep, "5"]}}}

  - apiVersion: v1
    kind: Service
    metadata: {name: rcm-gateway}
    spec:
      selector: *gateway
      ports: [{name: http, port: 80, targetPort: http}]

  # Its name resolves to every pod, ready or not, for Prometheus.
  - apiVersion: v1
    kind: Service
    metadata: {name: rcm-health}
    spec:
      clusterIP: None
      publishNotReadyAddresses: true
      selector: {app.kubernetes.io/name: rcm}
      ports: [{name: health, port: 9000}]

  - apiVersion: policy/v1
    kind: PodDisruptionBudget
    metadata: {name: rcm-gateway}
    spec: {maxUnavailable: 1, selector: {matchLabels: *gateway}}
