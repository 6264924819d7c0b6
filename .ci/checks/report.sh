#!/usr/bin/env bash
# Opens three reports in headless Chromium: the example's, one whose ids look like markup, and one
# of 100 communities of 300 members. report_probe.html judges what the browser made of them.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
browser=${CHROMIUM:-chromium}
if ! command -v "$browser" >/dev/null; then
	apt-get update -qq && apt-get install -qq -y --no-install-recommends chromium fonts-liberation
fi
dir=$(mktemp -d)
trap 'rm -rf "$dir"' EXIT
cd "$dir"

"$TAMICS" init . 2>/dev/null
"$TAMICS" run >/dev/null
mv out/report.html example.html

ids=("<script>document.title='ran'</script>" "<img src=x onerror=document.title='ran'>" "</title></svg><b>bold</b>"
	"&lt;&amp;" "' style='display:none" "<!--" "WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW")
for u in "${ids[@]}"; do
	for v in "${ids[@]}"; do
		[ "$u" = "$v" ] || printf '{"src":"%s","dst":"%s","weights":{"<u>topic</u>":0.9}}\n' "$u" "$v"
	done
done >markup.jsonl
"$TAMICS" query --edges markup.jsonl --topics '<u>topic</u>' --id '<u>query</u>' --report markup.html >/dev/null

# A ring on which each member sways the next 12: no part of it is a core, so every answer is all of it.
awk 'BEGIN { print "src,dst,a,b"; for (u = 0; u < 300; u++) for (s = 1; s <= 12; s++)
	printf "Member number %d,Member number %d,0.%d,0.%d\n", u, (u + s) % 300, 60 + u * s % 39, 60 + (u + s) % 39 }' >ring.csv
awk 'BEGIN { print "id,a,b"; for (q = 1; q <= 100; q++) print "q" q "," q "," 100 - q }' >mixes.csv
"$TAMICS" query --edges ring.csv --queries mixes.csv --kind cores --alpha 0.01 --report large.html >/dev/null
if [ "$(wc -c <large.html)" -gt $((25 << 20)) ]; then
	echo "the large report is over 25 MB" >&2
	exit 1
fi

cp "$here/report_probe.html" .
flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update
	--disable-sync '--host-resolver-rules=MAP * ~NOTFOUND' --user-data-dir="$dir/profile" --allow-file-access-from-files)
[ "$(id -u)" != 0 ] || flags+=(--no-sandbox) # Chromium refuses to start as root otherwise
timeout 200 "$browser" "${flags[@]}" --dump-dom "file://$dir/report_probe.html" >dom.html 2>browser.log || cat browser.log >&2
awk '/<pre id="verdict">/ { on = 1 } on { print } /<\/pre>/ { exit }' dom.html
grep -q '<pre id="verdict">passed</pre>' dom.html
