# Without cgo, the product and the control plane share compiled packages.
export CGO_ENABLED := 0

# The image that you built and pushed; none is published.
IMG ?=
# A semantic version, which Helm requires: the tag, or else one made from the commit.
VERSION ?= $(shell git describe --tags --match 'v*' --dirty 2>/dev/null || echo "v0.0.0-g$$(git rev-parse --short HEAD 2>/dev/null)")
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
DIST_GOFLAGS ?= -trimpath
KUBECTL ?= kubectl
OUTHOOK_BIN := bin/outhook
# The control plane's release, such as 1.32. Empty is the newest.
export KUBERNETES ?=

# test/ecosystem keeps the heavy test-only dependencies out of the product's go.mod.
MODULES := . test/ecosystem
# The oldest Kubernetes that the chart accepts. Its module tests the CRDs with that release's code.
OLDEST := hack/controlplane/1.32
each-module = for module in $(MODULES); do (cd $$module && $(1)) || exit; done

.DEFAULT_GOAL := help
.PHONY: help run build test test-unit prerequisites chaos bench lint vulncheck generate verify controlplane deploy undeploy dist

help: ## List the targets.
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: ## Run the demo on a local control plane. ARGS=--once exits after the deliveries; --database adds PostgreSQL.
	@exec hack/run.sh $(ARGS)

build: ## Build bin/outhook.
	go build -o bin/outhook .

# -vet=off, because "make verify" runs go vet, and this would otherwise read every dependency again.
# -count 1, because go test's cache sees neither files outside a module nor which control plane ran.
test: prerequisites controlplane bin/helm ## Run all tests, with the race detector. ARGS go to "go test".
	go test -C $(OLDEST) -count 1 . $(ARGS)
	$(call each-module,CGO_ENABLED=1 GORACE=atexit_sleep_ms=0 go test -race -vet=off -timeout 40m $(if $(KUBERNETES),-count 1) ./... $(ARGS))

test-unit: ## Run the tests that need only Go: no control plane, server or race detector. ARGS go to "go test".
	go test -short -vet=off $$(go list ./... | grep -Ev '/(test|hack/localcluster)(/|$$)') $(ARGS)

prerequisites: ## Get what the tests need besides Go and make. On Debian and Ubuntu this may install packages, with sudo.
	@hack/prerequisites.sh

chaos: controlplane ## Run the long fault suite, with a new seed. ARGS='-seed N' repeats one.
	go test ./test/chaos -v -count 1 -timeout 120m -run NoFault -seed 0 -events 1000000 -faults 300 $(ARGS)

bench: controlplane build ## Run the benchmark. ARGS pick sizes and scenarios; see ARGS=--help.
	go build -o bin/bench ./hack/bench
	@exec bin/bench $(ARGS)

lint: bin/golangci-lint ## Run the linters and check the formatting.
	$(call each-module,"$(CURDIR)/bin/golangci-lint" run ./...)

vulncheck: bin/govulncheck ## Check the code that Outhook calls against Go's vulnerability database, which needs the network.
	bin/govulncheck $(ARGS) .

generate: bin/controller-gen bin/oapi-codegen bin/templ ## Regenerate the deep-copy code, the CRDs, the RBAC roles, the OpenAPI descriptions, the page and the manual's references.
	hack/generate.sh

verify: bin/controller-gen bin/oapi-codegen bin/templ ## Check that generated files and go.mod are current, and that all compiles.
	hack/generate.sh --check
	hack/versions.sh test/ecosystem hack/controlplane hack/tools/helm hack/tools/controller-gen
	$(call each-module,go mod tidy -diff && go vet ./...)
	go build ./...

deploy: build ## Install or upgrade Outhook in kubectl's current cluster, with the image IMG.
	$(if $(IMG),,$(error Set IMG to the image that you built and pushed; see docs/install/install.md))
	$(OUTHOOK_BIN) manifests --image '$(IMG)' | $(KUBECTL) apply --server-side -f -

undeploy: ## Remove Outhook from kubectl's current cluster, but for the CRDs and the namespace, which hold data.
	$(KUBECTL) delete --ignore-not-found -k config/uninstall

dist: build bin/helm ## Build binaries for PLATFORMS, install.yaml for IMG, the chart and checksums into dist/.
	VERSION='$(VERSION)' IMG='$(or $(IMG),outhook.invalid/outhook)' PLATFORMS='$(PLATFORMS)' \
		GOFLAGS="$$(go env GOFLAGS) $(DIST_GOFLAGS)" hack/dist.sh

controlplane: ## Build etcd, kube-apiserver, kubectl and nats-server once, and print their folder. KUBERNETES=1.32 picks the oldest.
	@hack/controlplane/build.sh

# Each tool is pinned in a module of its own, and rebuilt when that changes.
bin/%: hack/tools/%/go.mod hack/tools/%/go.sum
	@echo "Building $*; the first time takes a few minutes."
	go build -C hack/tools/$* -o "$(CURDIR)/$@" tool
	@touch $@
