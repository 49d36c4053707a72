# Only this holds an administrator's passwords. The services wait until it has run.
apiVersion: batch/v1
kind: Job
metadata: {name: rcm-setup}
spec:
  # A Job cannot be changed, so it makes way for the next release's.
  ttlSecondsAfterFinished: 300
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      volumes: [{name: authority, configMap: {name: rcm-authority}}]
      containers:
        - name: rcm
          image: wem-rcm
          args: [setup]
          envFrom: [{configMapRef: {name: rcm}}]
          env:
            - {name: PGUSER, value: rcm_admin}
            - {name: PGPASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_ADMIN}}}
            - {name: RCM_KAFKA_USERNAME, value: rcm_admin}
            - {name: RCM_KAFKA_PASSWORD, valueFrom: {secretKeyRef: {name: rcm, key: KAFKA_ADMIN}}}
            - {name: RCM_ROLE_PASSWORD_REGISTRY, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_REGISTRY}}}
            - {name: RCM_ROLE_PASSWORD_ALLOCATIONS, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_ALLOCATIONS}}}
            - {name: RCM_ROLE_PASSWORD_PRUDENTIAL, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_PRUDENTIAL}}}
            - {name: RCM_ROLE_PASSWORD_TESTING, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_TESTING}}}
            - {name: RCM_ROLE_PASSWORD_REFUNDS, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_REFUNDS}}}
            - {name: RCM_ROLE_PASSWORD_NOTIFICATIONS, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_NOTIFICATIONS}}}
            - {name: RCM_ROLE_PASSWORD_GATEWAY, valueFrom: {secretKeyRef: {name: rcm, key: DATABASE_GATEWAY}}}
          resources: {requests: {cpu: 100m, memory: 200Mi}, limits: {memory: 1Gi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts: [{name: authority, mountPath: /etc/rcm, readOnly: true}]
