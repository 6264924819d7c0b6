#!/usr/bin/env bash
# Lints and type-checks each Python file that no other check does, so that a new one is covered with no
# further step. A check that runs ruff is taken to cover the files that it names.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/setup.sh
pip_install ruff==0.17.8 mypy==2.5.0
mapfile -t linters < <(grep -l ruff .ci/checks/*.sh | grep -v /python.sh)
status=0
for file in $(git ls-files --cached --others --exclude-standard '*.py' ':!integrations'); do
	if grep -qwF "$(basename "$file")" "${linters[@]}"; then continue; fi
	echo "$file"
	"$venv/bin/ruff" check -q --no-cache --line-length 120 "$file" || status=1
	"$venv/bin/ruff" format -q --no-cache --line-length 120 --check "$file" || status=1
	# Without the installed libraries' types, the result does not depend on which checks ran before.
	"$venv/bin/mypy" --strict --no-site-packages --ignore-missing-imports --cache-dir "$venv/mypy-scripts" "$file" || status=1
done
exit "$status"
