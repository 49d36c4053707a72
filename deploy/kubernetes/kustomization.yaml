# Set the image and the addresses here. Kafka, PostgreSQL, KEDA and an ingress with TLS are yours to provide.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: rcm
resources: [setup.yaml, services.yaml, scaling.yaml]
images:
  - {name: wem-rcm, newTag: 0.1.0}
configMapGenerator:
  - name: rcm
    literals:
      - RCM_KAFKA=kafka.example.org:9093
      - RCM_KAFKA_TLS=true
      - RCM_KAFKA_CA_FILE=/etc/rcm/ca.pem
      - RCM_REPLICATION=3
      - RCM_DATABASE_URL=postgresql://postgres.example.org:5432/rcm?sslmode=verify-full&sslrootcert=/etc/rcm/ca.pem
      - RCM_SET_UP=false
