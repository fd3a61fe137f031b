version: "2"
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - forbidigo
    - misspell
    - nolintlint
    - unconvert
    - unparam
  settings:
    # The layers of docs/architecture.md. A new package under lib/ counts as numerics.
    depguard:
      rules:
        library:
          list-mode: lax
          files:
            - "${base-path}/lib/**"
            - "!$test"
          allow:
            - github.com/tracefill/tracefill/internal/lattice
            - github.com/tracefill/tracefill/internal/osfile
            - github.com/tracefill/tracefill/internal/stored
          deny:
            - pkg: github.com/tracefill/tracefill/filters
            - pkg: github.com/tracefill/tracefill/flows
            - pkg: github.com/tracefill/tracefill/internal
            - pkg: github.com/tracefill/tracefill/tests
            - pkg: flag
        below-the-command-line:
          list-mode: lax
          files:
            - "${base-path}/lib/**"
            - "${base-path}/internal/**"
            - "!${base-path}/lib/{cli,stream}/**"
            - "!$test"
          deny:
            - pkg: github.com/tracefill/tracefill/lib/cli
            - pkg: github.com/tracefill/tracefill/lib/stream
        methods:
          list-mode: lax
          files:
            - "${base-path}/lib/method/**"
            - "!$test"
          deny:
            - pkg: github.com/tracefill/tracefill/lib/npy
            - pkg: github.com/tracefill/tracefill/lib/segy
            - pkg: github.com/tracefill/tracefill/rsf
        below-the-methods:
          list-mode: lax
          files:
            - "${base-path}/lib/**"
            - "${base-path}/internal/**"
            - "!${base-path}/lib/method/**"
            - "!$test"
          deny:
            - pkg: github.com/tracefill/tracefill/lib/method
        numerics:
          list-mode: lax
          files:
            - "${base-path}/lib/**"
            - "!${base-path}/lib/{cli,stream,method,acoustic,picture,score,synth}/**"
            - "!$test"
          deny:
            - pkg: github.com/tracefill/tracefill/lib/acoustic
            - pkg: github.com/tracefill/tracefill/lib/picture
            - pkg: github.com/tracefill/tracefill/lib/score
            - pkg: github.com/tracefill/tracefill/lib/synth
        formats:
          list-mode: lax
          files:
            - "${base-path}/lib/{npy,sample,segy}/**"
            - "${base-path}/lib/internal/window/**"
            - "!$test"
          allow:
            - github.com/tracefill/tracefill/internal/osfile
            - github.com/tracefill/tracefill/internal/stored
            - github.com/tracefill/tracefill/lib/internal/window
            - github.com/tracefill/tracefill/lib/sample
            - github.com/tracefill/tracefill/lib/simd
          deny:
            - pkg: github.com/tracefill/tracefill/
        kernels:
          list-mode: lax
          files:
            - "${base-path}/lib/simd/**"
            - "${base-path}/lib/internal/{parallel,simdtest}/**"
            - "!$test"
          allow:
            - github.com/tracefill/tracefill/lib/internal/parallel
            - github.com/tracefill/tracefill/lib/simd
          deny:
            - pkg: github.com/tracefill/tracefill/
        rsf:
          list-mode: strict
          files:
            - "${base-path}/rsf/**"
            - "${base-path}/internal/stored/**"
            - "!$test"
          allow:
            - $gostd
            - github.com/tracefill/tracefill/internal/osfile
            - github.com/tracefill/tracefill/internal/stored
        gorgonia:
          list-mode: lax
          files:
            - "$all"
            - "!${base-path}/lib/nn/*.go"
            - "!$test"
          deny:
            - pkg: gorgonia.org
        test-helpers:
          list-mode: lax
          files:
            - "$all"
            - "!${base-path}/internal/testkit/**"
            - "!${base-path}/lib/internal/simdtest/**"
            - "!${base-path}/lib/linop/linoptest/**"
            - "!$test"
          deny:
            - pkg: testing
            - pkg: github.com/tracefill/tracefill/internal/testkit
            - pkg: github.com/tracefill/tracefill/lib/internal/simdtest
            - pkg: github.com/tracefill/tracefill/lib/linop/linoptest
    forbidigo:
      forbid:
        - pattern: ^(fmt\.Print.*|log\..*|os\.(Args|Exit|Stdin|Stdout|Stderr))$
          msg: the library returns errors and reports through task.Env
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
  exclusions:
    rules:
      - linters: [forbidigo]
        path: ^(filters|flows|tests|lib/cli|lib/simd/internal/gen\w*)/|_test\.go$
formatters:
  enable:
    - gofmt
