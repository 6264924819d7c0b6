#!/usr/bin/env bash
# Runs the Kafka tests on a real Kafka 4 broker, and then a second client.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
: "${TAMICS:?must be the path of the built program}"

need_broker
pip_install confluent-kafka==2.16.1 pyarrow==26.0.1 ruff==0.17.8 mypy==2.5.0
"$venv/bin/ruff" check --no-cache .ci/checks/kafka_client.py
"$venv/bin/ruff" format --no-cache --check .ci/checks/kafka_client.py
"$venv/bin/mypy" --strict --ignore-missing-imports --cache-dir "$venv/mypy" .ci/checks/kafka_client.py

work=$(mktemp -d)
read -r port secure_port < <(free_ports 2)
trap 'scripts/kafka stop "$port"; rm -rf "$work"' EXIT

# A second listener wants TLS and a login. Its key and its password last for this run.
password=$(python3 -c 'import secrets; print(secrets.token_hex(12))')
keytool -genkeypair -keyalg EC -alias broker -dname CN=broker -ext san=ip:127.0.0.1 -validity 2 \
  -keystore "$work/broker.p12" -storepass "$password" 2>/dev/null
keytool -exportcert -rfc -alias broker -keystore "$work/broker.p12" -storepass "$password" -file "$work/ca.pem" 2>/dev/null
cat >"$work/secure.properties" <<TEXT
ssl.keystore.location=$work/broker.p12
ssl.keystore.password=$password
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER
listener.name.secure.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_ann="$password";
listener.name.secure.scram-sha-256.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
listener.name.secure.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
listener.name.secure.oauthbearer.sasl.jaas.config=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";
listener.name.secure.oauthbearer.connections.max.reauth.ms=3600000
TEXT
KAFKA_SECURE_PORT=$secure_port KAFKA_PROPERTIES="$work/secure.properties" scripts/kafka start "$port"

export TAMICS TAMICS_TEST_KAFKA=127.0.0.1:$port TAMICS_TEST_KAFKA_SECURE=127.0.0.1:$secure_port TAMICS_TEST_KAFKA_CA=$work/ca.pem
go test -count=1 -timeout 5m ./internal/kafka ./pipeline/internal/stream
go test -count=1 -timeout 5m -run Kafka ./sources ./sinks ./cmd/tamics
TAMICS_SASL_PASSWORD=$password "$venv/bin/python" .ci/checks/kafka_client.py "$work" "127.0.0.1:$port" "127.0.0.1:$secure_port"
