#!/usr/bin/env bash
# The k-cores and k-trusses under the rival methods must equal NetworkX's on real graphs: two small
# ones that it ships with, and Ciao if ../shared is there.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh

pip_install networkx==3.6.1

graphs=$(mktemp)
trap 'rm -f "$graphs"' EXIT
"$venv/bin/python" -B .ci/checks/networkx_graphs.py >"$graphs"
TAMICS_NETWORKX=$graphs go test -count=1 -v -run NetworkX ./stages/internal/rivals
