#!/usr/bin/env bash
# Switches off each device of the estimator in turn, and checks that its test then fails. A device
# that no test notices has not earned its place. The source is not touched: go test gets an overlay.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
status=0

# off NAME FILE TEXT REPLACEMENT TESTS
off() {
	local name=$1 file=$PWD/algo/influence/$2 source
	source=$(<"$file")
	if [[ $source != *"$3"* ]]; then
		echo "$name: $2 no longer has: $3"
		status=1
		return
	fi
	printf '%s\n' "${source/"$3"/"$4"}" >"$work/changed.go"
	printf '{"Replace": {"%s": "%s"}}' "$file" "$work/changed.go" >"$work/overlay.json"
	go test -vet=off -failfast -overlay "$work/overlay.json" -run "$5" ./algo/influence >"$work/log" 2>&1 || true
	if grep -q '^--- FAIL' "$work/log"; then
		echo "$name: noticed"
	else
		echo "$name: NOT NOTICED"
		cat "$work/log"
		status=1
	fi
}

off 'the echo in the prior' prior.go 'if !f.graph.Symmetric {' 'if true {' Echo
off 'skipped rounds' prior.go 'round > 2 &&' 'false &&' SkipsRounds
off 'contenders' field.go 'goal.Contenders != nil &&' 'false &&' OnlyContenders
off 'widening the field' race.go '&& r.tooNarrow(r.decided, goal)' '&& false' FieldWidens
off 'a finer race for a crowd' race.go 'return crowdedDoubt' 'return finalDoubt' ManyMembers
off 'blending' fit.go 'f.trust = trusted / (trusted + unseen)' 'f.trust = 1 + 0*trusted' Blending
off 'the noise of clusters' fit.go 'max(noise, e.unsharedNoise())' 'max(noise, 0)' Clusters
off 'the control variate' prior.go 's.forward.pick != nil ||' 'true ||' ControlVariate
off 'cut worlds' cut.go 'if e.cut.limit > 0 ||' 'if true ||' CutWorlds
off 'contraction' count.go 'w.contract(len(outcomes))' '' ShareTheWork
off 'walking a hub once' walk.go 'const largeCascade = 96' 'const largeCascade = 1 << 20' ShareTheWork
off 'ties by likeness' ties.go 'r.joinAlike(e, classes)' '' PlacedAlike
off 'ties by certain arcs' ties.go 'if s.certain {' 'if false {' FieldWidens
off 'the bound' bound.go 'true, s.findBound()' 'true, false' SparesTheCensus
off 'the audit' rank.go 'err != nil || !a.misled {' 'err != nil || true {' PriorCannotSee
off 'contradiction by the census' audit.go '!s.race.recounted && s.contradicted()' 'false' SmallLead
off 'the audit after measuring' audit.go '!r.recounted && overrated' 'false && overrated' MeasuresWeak
off 'ties in a recount' recount.go 'c.agree(rest[0], rest[n], hi-lo)' 'false' RecountKeepsTies
off 'the cross-check' measure.go 'err != nil || !contradicted' 'err != nil || !contradicted || true' RareAudience
off 'a failure to start' interval.go 'unseenEvents*max(1, mean-floor)' '0*max(1, mean-floor)' NotShown
off "Wilson's term" interval.go 'if stdErr > 0 {' 'if false {' NotShown
off 'an overfitted slope' interval.go 't.overfit()/z95' '0' NotShown
off 'luck taken on trust' interval.go 't.takenOnTrust()' '0' NotShown
off 'untried arcs' interval.go 'if f.maxHops == 1 {' 'if true {' Untried
off 'whole passes' seeds.go 'passes = math.Round(passes)' 'passes += 0 * math.Round(passes)' FarBelowOneVertex
off 'the capped census' saturation.go 'if level < leastCappedLevel ||' 'if true ||' CappedCensusSpares
off 'leaving out turning back' bound.go 'f.alpha <= echoAlpha' 'false' TurningBack
off 'noise that counts share' audit.go 'if len(members) > 0 {' 'if false {' AllCountsShare
off 'a margin past a cast' field.go '+ field - looks(order[:field], s.prior.pull)' '' LooseClique
off 'late runners' audit.go 'a.mending = !a.goal.BestOnly' '' JoinsTheRaceLate
off 'the survey' rank.go 's.tooDeepToRace()' 'false' ASurvey
off 'whole probes' probe.go 'float64(l.weight*(size-g.size))' '0' ProbesMeasure
off 'the shortlist' shortlist.go 's.watchSome(c, shortlist)' 's.watchSome(c, shortlist[:0])' AShortlist
exit "$status"
