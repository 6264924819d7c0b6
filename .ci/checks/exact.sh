#!/usr/bin/env bash
# Every case of testdata/exact.jsonl through the built program, under the paper's guarantee.
set -euo pipefail
cd "$(dirname "$0")/../.."
go test -count=1 ./cmd/tamics -run TestExactCases -every-case
