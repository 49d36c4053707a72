#!/bin/sh
# Prints a new value for each secret that docker-compose.yml and the Kubernetes manifests use.
set -eu

secret() {
    echo "$1=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"
}

secret OPERATOR_TOKEN
for holder in ADMIN REGISTRY ALLOCATIONS PRUDENTIAL TESTING REFUNDS NOTIFICATIONS GATEWAY; do
    secret "DATABASE_$holder"
    secret "KAFKA_$holder"
done
secret KAFKA_SCALER
secret KEYRING_NOTIFICATIONS
secret KEYRING_GATEWAY
