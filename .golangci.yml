version: "2"

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, revive, unconvert, unparam]
  settings:
    # Imports point one way: main -> controllers, dispatcher, portal -> internal -> api.
    depguard:
      rules:
        api:
          files: ["${base-path}/api/**", "!$test"]
          list-mode: strict
          allow: [$gostd, k8s.io/apimachinery]
        internal:
          files: ["${base-path}/internal/**"]
          deny:
            - {pkg: outhook.dev/outhook/controllers, desc: internal lies below the controllers}
            - {pkg: outhook.dev/outhook/dispatcher, desc: internal lies below the dispatcher}
            - {pkg: outhook.dev/outhook/portal, desc: internal lies below the portal}
        controllers:
          files: ["${base-path}/controllers/**"]
          deny:
            - {pkg: outhook.dev/outhook/dispatcher, desc: move what both roles need to internal}
            - {pkg: outhook.dev/outhook/portal, desc: move what both roles need to internal}
        dispatcher:
          files: ["${base-path}/dispatcher/**"]
          deny:
            - {pkg: outhook.dev/outhook/controllers, desc: move what both roles need to internal}
            - {pkg: outhook.dev/outhook/portal, desc: move what both roles need to internal}
        portal:
          files: ["${base-path}/portal/**"]
          deny:
            - {pkg: outhook.dev/outhook/controllers, desc: move what both roles need to internal}
            - {pkg: outhook.dev/outhook/dispatcher, desc: move what both roles need to internal}
        product:
          files: ["!$test", "!${base-path}/hack/**", "!${base-path}/test/**"]
          deny:
            - {pkg: outhook.dev/outhook/hack, desc: development tools are not part of the product}
            - {pkg: outhook.dev/outhook/test, desc: test code is not part of the product}
    revive:
      rules:
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}]
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: errorf
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: var-declaration
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
