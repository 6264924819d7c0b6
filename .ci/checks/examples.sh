#!/usr/bin/env bash
# Runs each Go example, and compares what it prints. The plugin example runs as a module of its own,
# which can reach only the public API.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
dir=$(mktemp -d)
trap 'rm -rf "$dir"' EXIT
cd "$root"

diff <(go run ./examples/build) <(printf '%s\n' 'ok [ana ben cleo]' '4 edges')
diff <(go run ./examples/stage) <(printf '%s\n' 'vertex ["1" "2" "3"]')
diff <(go run ./examples/gostreams) <(printf '%s\n' 'movies [ana ben]' 'music [cleo dev]')

cp examples/plugin/* "$dir"
cd "$dir"
go mod init example.com/plugin
go work init . "$root"
go run . | tee answer.txt
grep -qw ana answer.txt
if grep -q bot_ answer.txt; then
	echo "the stage did not drop the bots" >&2
	exit 1
fi
