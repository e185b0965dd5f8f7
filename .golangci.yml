version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errname
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - sqlclosecheck
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      # These have asserted the error, and return it only for a closer look.
      exclude-functions:
        - (*github.com/gorm-cascade/cascade/tests/internal/trial.T).Refuses
        - (*github.com/gorm-cascade/cascade/tests/internal/trial.T).Fails
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Hooks and test bodies have their signatures dictated to them.
      - path: _test\.go
        linters: [revive]
        text: unused-parameter
      - path: _test\.go
        linters: [unparam]

formatters:
  enable:
    - gofmt
    - goimports

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
