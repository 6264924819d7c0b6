version: "2"

run:
  tests: true

linters:
  default: standard
  enable:
    - depguard
  settings:
    depguard:
      # The import order: what each folder may import of this module, from the lowest up. No import
      # runs back up. pipeline, cmd, bench, internal/testing and all tests stand at the top.
      rules:
        leaves:
          list-mode: lax
          files:
            - "${base-path}/internal/**"
            - "${base-path}/operators/**"
            - "!${base-path}/internal/text/**"
            - "!${base-path}/internal/parse/**"
            - "!${base-path}/internal/storage/**"
            - "!${base-path}/internal/kafka/**"
            - "!${base-path}/internal/output/**"
            - "!${base-path}/internal/ingest/**"
            - "!${base-path}/internal/learn/**"
            - "!${base-path}/internal/demo/**"
            - "!${base-path}/internal/testing/**"
            - "!$test"
          deny:
            - {pkg: github.com/tamics/tamics, desc: "this imports nothing of ours; a new group in internal needs a place in .golangci.yml"}
        text:
          list-mode: lax
          files: ["${base-path}/internal/text/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
          deny:
            - {pkg: github.com/tamics/tamics, desc: "internal/text is the lowest group"}
        parse:
          list-mode: lax
          files: ["${base-path}/internal/parse/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
          deny:
            - {pkg: github.com/tamics/tamics, desc: "internal/parse stands below formats"}
        storage:
          list-mode: lax
          files: ["${base-path}/internal/storage/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/storage
          deny:
            - {pkg: github.com/tamics/tamics, desc: "internal/storage stands below formats"}
        formats:
          list-mode: lax
          files: ["${base-path}/formats/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/storage
            - github.com/tamics/tamics/formats
          deny:
            - {pkg: github.com/tamics/tamics, desc: "formats may import only the groups below it"}
        kafka:
          list-mode: lax
          files: ["${base-path}/internal/kafka/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/storage
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal/kafka
          deny:
            - {pkg: github.com/tamics/tamics, desc: "internal/kafka stands just above formats"}
        output:
          list-mode: lax
          files: ["${base-path}/internal/output/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/storage
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal/output
          deny:
            - {pkg: github.com/tamics/tamics, desc: "internal/output stands just above formats"}
        ingest:
          list-mode: lax
          files: ["${base-path}/internal/ingest/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/storage
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal/events
            - github.com/tamics/tamics/internal/samebits
            - github.com/tamics/tamics/internal/kafka
            - github.com/tamics/tamics/internal/output
            - github.com/tamics/tamics/internal/ingest
          deny:
            - {pkg: github.com/tamics/tamics, desc: "internal/ingest stands below stages, sources and sinks"}
        learn:
          list-mode: lax
          files: ["${base-path}/internal/learn/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/storage
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal/events
            - github.com/tamics/tamics/internal/samebits
            - github.com/tamics/tamics/internal/kafka
            - github.com/tamics/tamics/internal/output
            - github.com/tamics/tamics/internal/ingest
            - github.com/tamics/tamics/internal/learn
          deny:
            - {pkg: github.com/tamics/tamics, desc: "internal/learn stands below stages, sources and sinks"}
        demo:
          list-mode: lax
          files: ["${base-path}/internal/demo/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/storage
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal/samebits
            - github.com/tamics/tamics/internal/output
            - github.com/tamics/tamics/internal/demo
          deny:
            - {pkg: github.com/tamics/tamics, desc: "internal/demo stands below stages, sources and sinks"}
        algo:
          list-mode: lax
          files: ["${base-path}/algo/**", "!$test"]
          allow:
            - github.com/tamics/tamics/algo
            - github.com/tamics/tamics/internal/events
            - github.com/tamics/tamics/internal/flat
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/samebits
          deny:
            - {pkg: github.com/tamics/tamics, desc: "algo works on plain slices, and knows nothing of the pipeline"}
            - {pkg: github.com/apache/arrow, desc: "algo uses no Arrow"}
            - {pkg: net, desc: "algo does no I/O"}
        # The kernels read one environment variable.
        algo-files:
          list-mode: lax
          files: ["${base-path}/algo/**", "!${base-path}/algo/internal/**", "!$test"]
          deny:
            - {pkg: os, desc: "algo does no I/O"}
        operators:
          list-mode: lax
          files: ["${base-path}/operators/**", "!$test"]
          deny:
            - {pkg: github.com/apache/arrow, desc: "operators know nothing of what flows through them"}
        stages:
          list-mode: lax
          files: ["${base-path}/stages/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/events
            - github.com/tamics/tamics/internal/flat
            - github.com/tamics/tamics/internal/samebits
            - github.com/tamics/tamics/internal/ingest/attributes
            - github.com/tamics/tamics/internal/ingest/decode
            - github.com/tamics/tamics/algo
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/stages
          deny:
            - {pkg: github.com/tamics/tamics, desc: "stages work on graphs and records, and do no I/O"}
        sources:
          list-mode: lax
          files: ["${base-path}/sources/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/storage
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal/kafka
            - github.com/tamics/tamics/internal/output
            - github.com/tamics/tamics/sources
          deny:
            - {pkg: github.com/tamics/tamics, desc: "sources know nothing of graphs"}
        sinks:
          list-mode: lax
          files: ["${base-path}/sinks/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/text
            - github.com/tamics/tamics/internal/memory
            - github.com/tamics/tamics/internal/parse
            - github.com/tamics/tamics/internal/storage
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal/kafka
            - github.com/tamics/tamics/internal/output
            - github.com/tamics/tamics/sinks
          deny:
            - {pkg: github.com/tamics/tamics, desc: "sinks know nothing of graphs"}
        pipeline:
          list-mode: lax
          files: ["${base-path}/pipeline/**", "${base-path}/cmd/**", "!$test"]
          deny:
            - {pkg: github.com/tamics/tamics/internal/testing, desc: "only tests and benchmarks use the rigs"}
        referee:
          list-mode: lax
          files: ["${base-path}/internal/testing/referee/**", "${base-path}/internal/testing/awkward/**", "!$test"]
          allow:
            - github.com/tamics/tamics/internal/testing/referee
          deny:
            - {pkg: github.com/tamics/tamics, desc: "the referee shares no code with what it judges"}
        examples:
          list-mode: lax
          files: ["${base-path}/examples/**", "!$test"]
          deny:
            - {pkg: github.com/tamics/tamics/internal, desc: "an example must build outside this module"}

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
