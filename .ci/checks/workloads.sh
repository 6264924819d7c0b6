#!/usr/bin/env bash
# Online and indexed answers to a few queries of each workload must clear the referee's quality bars.
# It asserts no times. To save time, the index has a tenth of the vectors that the bars are set for.
set -euo pipefail
cd "$(dirname "$0")/../.."
if [ ! -d ../shared/data ]; then
	echo "../shared is absent, so there are no real graphs and no referee"
	exit 0
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/bench" ./bench
status=0
# The referee's worlds are most of the cost. A workload whose influences are small needs more of them.
for run in A:2000 B:200 C:1000 D:100 E:500; do
	"$work/bench" quality --tamics "${TAMICS:-}" --work "$work" --only "${run%:*}" --worlds "${run#*:}" \
		--queries 3 --vectors 100 --cells 5 || status=1
done
exit "$status"
