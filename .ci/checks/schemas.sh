#!/usr/bin/env bash
# A worker on a real broker must follow the Avro, Protobuf and JSON Schema events that confluent-kafka's
# serializers write. The Schema Registry is a fake on loopback. Needs Java and Maven.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
: "${TAMICS:?must be the path of the built program}"

need_broker
pip_install 'confluent-kafka[avro,protobuf,json]==2.16.1' ruff==0.17.8 mypy==2.5.0
scripts=(.ci/checks/schemas.py .ci/checks/standing_worker.py .ci/long/debezium.py formats/testdata/write_edges.py)
"$venv/bin/ruff" check --no-cache "${scripts[@]}"
"$venv/bin/ruff" format --no-cache --check "${scripts[@]}"
"$venv/bin/mypy" --strict --ignore-missing-imports --follow-imports=skip --disable-error-code=import-untyped \
  --cache-dir "$venv/mypy-schemas" "${scripts[@]}"

work=$(mktemp -d)
port=$(free_ports 1)
trap 'scripts/kafka stop "$port"; rm -rf "$work"' EXIT
go build -o "$work/fakeregistry" ./internal/testing/fakeregistry
scripts/kafka start "$port"
TAMICS=$TAMICS "$venv/bin/python" -B .ci/checks/schemas.py "$work" "127.0.0.1:$port" "$work/fakeregistry"
