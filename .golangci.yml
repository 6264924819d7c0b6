version: "2"

run:
  tests: true

linters:
  default: standard
  enable:
    - depguard
  settings:
    depguard:
      # Which of this module's packages each folder may import. cmd and pipeline may import any.
      rules:
        algo:
          list-mode: lax
          files: ["${base-path}/algo/**", "!$test"]
          allow:
            - github.com/tamics/tamics/algo
            - github.com/tamics/tamics/internal/events
            - github.com/tamics/tamics/internal/flat
          deny:
            - pkg: github.com/tamics/tamics
              desc: algo works on plain slices, and knows nothing of the pipeline
            - pkg: github.com/apache/arrow
              desc: algo uses no Arrow
            - pkg: net
              desc: algo does no I/O
        algo-files:
          list-mode: lax
          # The kernels read one environment variable.
          files: ["${base-path}/algo/**", "!${base-path}/algo/internal/**", "!$test"]
          deny:
            - pkg: os
              desc: algo does no I/O
        formats:
          list-mode: lax
          files: ["${base-path}/formats/**", "!$test"]
          allow:
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/internal
          deny:
            - pkg: github.com/tamics/tamics
              desc: formats may import only internal
        operators:
          list-mode: lax
          files: ["${base-path}/operators/**", "!$test"]
          allow:
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal
          deny:
            - pkg: github.com/tamics/tamics
              desc: operators may import only internal
            - pkg: github.com/apache/arrow
              desc: operators know nothing of what flows through them
        stages:
          list-mode: lax
          files: ["${base-path}/stages/**", "!$test"]
          allow:
            - github.com/tamics/tamics/stages
            - github.com/tamics/tamics/algo
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal
          deny:
            - pkg: github.com/tamics/tamics
              desc: stages may import only algo, formats, operators and internal
        sources:
          list-mode: lax
          files: ["${base-path}/sources/**", "!$test"]
          allow:
            - github.com/tamics/tamics/sources
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal
          deny:
            - pkg: github.com/tamics/tamics
              desc: sources may import only formats, operators and internal
        sinks:
          list-mode: lax
          files: ["${base-path}/sinks/**", "!$test"]
          allow:
            - github.com/tamics/tamics/sinks
            - github.com/tamics/tamics/formats
            - github.com/tamics/tamics/operators
            - github.com/tamics/tamics/internal
          deny:
            - pkg: github.com/tamics/tamics
              desc: sinks may import only formats, operators and internal
        examples:
          list-mode: lax
          files: ["${base-path}/examples/**", "!$test"]
          deny:
            - pkg: github.com/tamics/tamics/internal
              desc: an example must build outside this module

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
