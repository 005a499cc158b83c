version: "2"
linters:
  enable: [copyloopvar, errorlint, misspell, nilerr, revive, unconvert, unparam, wastedassign]
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln, (*os.File).Close, (*net.conn).Close]
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: var-naming
issues:
  max-same-issues: 0
  max-issues-per-linter: 0
