#!/usr/bin/env bash
# Tables that deltalake and pyiceberg write now must give the rows and the graphs of their own readers' exports.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
pip_install pyarrow==26.0.1 deltalake==1.6.6 'pyiceberg[sql-sqlite,pyiceberg-core]==0.12.0'
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for writer in deltalake pyiceberg; do
	"$venv/bin/python" sources/testdata/write_tables.py "$work" 1000 $writer
	TAMICS_TABLES_DIR=$work/$writer go test -count=1 -run TestTablesGiveTheRowsOfTheirOwnReaders ./sources
	"$venv/bin/python" .ci/checks/tables.py "$work/$writer"
done
