#!/usr/bin/env bash
# pyarrow, DuckDB and Spark must read what tamics writes, with the right types and values. Needs Java.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
pip_install pyarrow==26.0.1 duckdb==2.0.1 pyspark==4.3.0 ruff==0.17.8 mypy==2.5.0
need_java
export PATH="$venv/bin:$PATH"
script=.ci/checks/readers.py
ruff check --no-cache "$script"
ruff format --no-cache --check "$script"
mypy --strict --ignore-missing-imports --follow-imports=skip --cache-dir "$venv/mypy-readers" "$script"
SPARK_LOCAL_IP=127.0.0.1 python "$script"
