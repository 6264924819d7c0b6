#!/usr/bin/env bash
# Debezium's embedded engine reads a real PostgreSQL into a real broker, and inserts, updates and deletes
# must change a standing query's answer. It needs a JDK, Maven and PostgreSQL, and installs what is missing.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
: "${TAMICS:?must be the path of the built program}"
version=3.7.1.Final

if ! command -v javac >/dev/null || ! command -v mvn >/dev/null || ! compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null; then
  apt_install default-jdk-headless maven postgresql
fi
cache=${TAMICS_CI_CACHE:-$HOME/.cache/tamics-ci}
pip_install confluent-kafka==2.16.1

work=$(mktemp -d)
read -r port database_port < <(free_ports 2)
postgres=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)

# PostgreSQL refuses to run as root.
as_owner() { if [ "$(id -u)" = 0 ]; then (cd / && runuser -u postgres -- "$@"); else "$@"; fi; }
database=$(as_owner mktemp -d)
trap 'as_owner "$postgres/pg_ctl" -s -D "$database" -m immediate stop || true; scripts/kafka stop "$port"; rm -rf "$work" "$database"' EXIT

jars=$cache/debezium-$version
if [ ! -d "$jars" ]; then
  # Debezium's POM names a vendor's repository, which nothing here needs. One with the same id turns it off.
  cat >"$work/pom.xml" <<XML
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>tamics</groupId><artifactId>capture</artifactId><version>1</version>
  <repositories><repository>
    <id>confluent</id><url>file://$work/none</url>
    <releases><enabled>false</enabled></releases><snapshots><enabled>false</enabled></snapshots>
  </repository></repositories>
  <dependencies>
    <dependency><groupId>io.debezium</groupId><artifactId>debezium-embedded</artifactId><version>$version</version></dependency>
    <dependency><groupId>io.debezium</groupId><artifactId>debezium-connector-postgres</artifactId><version>$version</version></dependency>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
  </dependencies>
</project>
XML
  mvn -B -q -f "$work/pom.xml" org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies -DoutputDirectory="$work/jars"
  mv "$work/jars" "$jars"
fi

as_owner "$postgres/initdb" --no-sync -A trust -U postgres -D "$database" >/dev/null
as_owner "$postgres/pg_ctl" -s -w -D "$database" -l "$database/log" start \
  -o "-c listen_addresses=127.0.0.1 -c port=$database_port -c unix_socket_directories='' -c wal_level=logical -c fsync=off"
scripts/kafka start "$port"
PATH=$postgres:$PATH PYTHONPATH=.ci/checks TAMICS=$TAMICS \
  "$venv/bin/python" -B .ci/long/debezium.py "$work" "127.0.0.1:$port" "$database_port" "$jars"
