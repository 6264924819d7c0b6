#!/usr/bin/env bash
# The Spark package: its lint and types, then its tests on two executor processes. Needs Java.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
pip_install pyarrow==26.0.1 duckdb==2.0.1 pandas==3.1.2 polars==2.2.0 \
	pyspark==4.3.0 pytest==9.2.0 ruff==0.17.8 mypy==2.5.0
need_java
export PATH="$venv/bin:$PATH" SPARK_LOCAL_IP=127.0.0.1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

config=integrations/spark/pyproject.toml
code=(integrations/spark .ci/checks/interop.py formats/testdata/write_columnar.py)
ruff check --no-cache --config $config "${code[@]}"
ruff format --no-cache --check --config $config "${code[@]}"
mypy --config-file $config --cache-dir "$venv/mypy" "${code[@]}"

(cd integrations/spark && python -m pytest -q -p no:cacheprovider --basetemp "$work/tests")
python formats/testdata/write_columnar.py "$work/columnar" 3000 spark
TAMICS_COLUMNAR_DIR=$work/columnar go test -count=1 -run TestFilesOfOtherTools ./formats
