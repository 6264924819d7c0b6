#!/usr/bin/env bash
# pyarrow, DuckDB and Spark must read what tamics writes, with the right types and values. Needs Java.
set -euo pipefail
venv="${TAMICS_CI_CACHE:-$HOME/.cache/tamics-ci}/python"
[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/pip" install -q --disable-pip-version-check pyarrow==26.0.1 duckdb==2.0.1 pyspark==4.3.0 ruff==0.17.8 mypy==2.5.0
command -v java >/dev/null || { apt-get update -qq && apt-get install -qq -y default-jre-headless; }
export PATH="$venv/bin:$PATH"
script="$(dirname "$0")/readers.py"
ruff check --no-cache "$script"
ruff format --no-cache --check "$script"
mypy --strict --ignore-missing-imports --follow-imports=skip --cache-dir "$venv/mypy-readers" "$script"
SPARK_LOCAL_IP=127.0.0.1 python "$script"
