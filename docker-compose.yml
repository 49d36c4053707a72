# A market on one machine. Kafka here has no TLS or login, so every published port is on loopback.
#
#   deploy/secrets.sh > .env
#   docker compose up --build --scale testing=3

name: rcm

x-settings: &settings
  RCM_KAFKA: kafka:9092
  RCM_DATABASE_URL: postgresql://postgres:5432/rcm?sslmode=disable
  RCM_SET_UP: "false"

x-service: &service
  image: wem-rcm:0.1.0
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 60s
  depends_on:
    setup: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, python, -c, "import os, urllib.request as u; u.urlopen('http://127.0.0.1:' + os.environ['RCM_HEALTH_PORT'] + '/readyz')"]
    interval: 10s
    timeout: 5s
    start_period: 60s

services:
  postgres:
    image: postgres:18
    command: [postgres, -c, max_connections=300]
    restart: unless-stopped
    environment:
      POSTGRES_DB: rcm
      POSTGRES_USER: rcm_admin
      POSTGRES_PASSWORD: ${DATABASE_ADMIN:?run deploy/secrets.sh > .env}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      # By TCP, because the server that first creates the database listens only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=rcm_admin, --dbname=rcm]
      interval: 5s
      retries: 24

  kafka:
    image: apache/kafka:4.1.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "0"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 0@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:9092,CONTROLLER://:9093,OUTSIDE://:9094
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,OUTSIDE://127.0.0.1:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,OUTSIDE:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9094:9094"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 30s
      timeout: 20s
      start_period: 90s

  mail:
    image: axllent/mailpit:v1.27
    restart: unless-stopped
    ports: ["127.0.0.1:8025:8025"]

  setup:
    image: wem-rcm:0.1.0
    build: {context: ., dockerfile: deploy/Dockerfile}
    pull_policy: build
    command: [setup]
    depends_on:
      postgres: {condition: service_healthy}
      kafka: {condition: service_healthy}
    environment:
      <<: *settings
      PGUSER: rcm_admin
      PGPASSWORD: ${DATABASE_ADMIN:?}
      RCM_ROLE_PASSWORD_REGISTRY: ${DATABASE_REGISTRY:?}
      RCM_ROLE_PASSWORD_ALLOCATIONS: ${DATABASE_ALLOCATIONS:?}
      RCM_ROLE_PASSWORD_PRUDENTIAL: ${DATABASE_PRUDENTIAL:?}
      RCM_ROLE_PASSWORD_TESTING: ${DATABASE_TESTING:?}
      RCM_ROLE_PASSWORD_REFUNDS: ${DATABASE_REFUNDS:?}
      RCM_ROLE_PASSWORD_NOTIFICATIONS: ${DATABASE_NOTIFICATIONS:?}
      RCM_ROLE_PASSWORD_GATEWAY: ${DATABASE_GATEWAY:?}

  registry:
    <<: *service
    command: [serve, registry]
    environment: {<<: *settings, PGUSER: rcm_registry, PGPASSWORD: "${DATABASE_REGISTRY:?}"}

  allocations:
    <<: *service
    command: [serve, allocations]
    environment: {<<: *settings, PGUSER: rcm_allocations, PGPASSWORD: "${DATABASE_ALLOCATIONS:?}"}

  prudential:
    <<: *service
    command: [serve, prudential]
    environment: {<<: *settings, PGUSER: rcm_prudential, PGPASSWORD: "${DATABASE_PRUDENTIAL:?}"}

  testing:
    <<: *service
    command: [serve, testing]
    environment: {<<: *settings, PGUSER: rcm_testing, PGPASSWORD: "${DATABASE_TESTING:?}"}

  refunds:
    <<: *service
    command: [serve, refunds]
    environment: {<<: *settings, PGUSER: rcm_refunds, PGPASSWORD: "${DATABASE_REFUNDS:?}"}

  notifications:
    <<: *service
    command: [serve, notifications]
    environment:
      <<: *settings
      PGUSER: rcm_notifications
      PGPASSWORD: ${DATABASE_NOTIFICATIONS:?}
      RCM_KEYRING_PASSWORD: ${KEYRING_NOTIFICATIONS:-}
      RCM_KEYRING_PASSWORD_SPARE: ${KEYRING_NOTIFICATIONS_SPARE:-}
      RCM_SMTP_HOST: mail
      RCM_SMTP_PORT: "1025"
      RCM_SMTP_SECURITY: none

  gateway:
    <<: *service
    command: [serve, gateway]
    environment:
      <<: *settings
      PGUSER: rcm_gateway
      PGPASSWORD: ${DATABASE_GATEWAY:?}
      RCM_KEYRING_PASSWORD: ${KEYRING_GATEWAY:-}
      RCM_KEYRING_PASSWORD_SPARE: ${KEYRING_GATEWAY_SPARE:-}
      RCM_OPERATOR_TOKEN: ${OPERATOR_TOKEN:?}
      RCM_PORT: "8000"
      RCM_CLOCK: ${RCM_CLOCK:-}
    ports: ["127.0.0.1:8000:8000"]
    # Uploads are kept here while they are read.
    tmpfs: [/tmp]

volumes:
  postgres:
  kafka:
