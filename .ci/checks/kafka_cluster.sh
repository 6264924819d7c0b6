#!/usr/bin/env bash
# Runs a short soak on three real brokers with replication 3. .ci/long/kafka_cluster.sh runs the long one.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
: "${TAMICS:?must be the path of the built program}"

need_broker

# Three free ports in a row, below those that the system hands to outgoing connections.
taken() { (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }
port=$((10000 + RANDOM % 9000))
while taken "$port" || taken $((port + 1)) || taken $((port + 2)); do port=$((port + 3)); done
disk=$(mktemp -d)
trap 'scripts/kafka stop-cluster "$port"; [ -z "${TAMICS_SOAK_DISK:-}" ] || umount -l "$disk"; rmdir "$disk"' EXIT

# Where we may not mount a small disk, the soak says that it has skipped the full one.
unset TAMICS_SOAK_DISK
if mount -t tmpfs -o size=256m tmpfs "$disk" 2>/dev/null; then export TAMICS_SOAK_DISK=$disk; fi

KAFKA_HEAP=${KAFKA_HEAP:-320m} scripts/kafka start-cluster "$port"
export TAMICS TAMICS_TEST_CLUSTER=$port TAMICS_SOAK_KILLS=${TAMICS_SOAK_KILLS:-12}
go test -count=1 -timeout 90m -v -run "${1:-^TestSoak$}" ./pipeline/internal/stream
