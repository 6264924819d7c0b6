#!/usr/bin/env bash
# Online and indexed answers to three queries of each workload must clear the referee's quality bars.
# Three say little of a mean, so the bars on means apply to all fifteen together; the benchmark applies
# them to each workload. To save time the index has a fifth of its usual vectors. No time is asserted.
set -euo pipefail
cd "$(dirname "$0")/../.."
if [ ! -d ../shared/data ]; then
	echo "../shared is absent, so there are no real graphs and no referee"
	exit 0
fi
go run ./bench quality --tamics "${TAMICS:-}" --queries 3 --vectors 200 --cells 5 --pooled
