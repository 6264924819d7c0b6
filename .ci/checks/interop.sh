#!/usr/bin/env bash
# Files from pyarrow, pandas, Polars and DuckDB must give the clean file's answers, and every value as written.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
pip_install pyarrow==26.0.1 duckdb==2.0.1 pandas==3.1.2 polars==2.2.0
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$venv/bin/python" .ci/checks/interop.py
"$venv/bin/python" formats/testdata/write_columnar.py "$work" 3000 libraries
TAMICS_COLUMNAR_DIR=$work go test -count=1 -run TestFilesOfOtherTools ./formats
