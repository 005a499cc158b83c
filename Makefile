PREFIX ?= /usr/local
VERSION := $(shell cat internal/base/version/VERSION)
BUILD := build
FUZZTIME ?= 5m
LINTER := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.12.2

# Position-independent programs share the plugin's compiled bindings, which take minutes.
SHARE := -buildmode=pie
# The packages that need no cgo.
CORE = $(shell go list -f '{{.ImportPath}} {{.Deps}}' ./... | grep -v -e go-gst/ -e '^[^ ]*/tests' | cut -d' ' -f1)

.PHONY: all plugin command manual web dist demo demo-av demo-web test test-core search mutants test-web test-relay test-newer test-forward test-latest test-arch test-device arm64 portable lint bench bench-pad bench-web soak fuzz install install-user uninstall uninstall-user deb clean
.NOTPARALLEL:

all: plugin command

# Everything that is installed.
dist: all web manual

setup-%:
	@scripts/setup $*

plugin: setup-build
	@scripts/build plugin $(BUILD)/libgsthmpg.so
	@scripts/build typefind $(BUILD)/libgsthmpgtypefind.so

command:
	@scripts/build command $(BUILD)/hmpg

manual:
	@scripts/build manual $(BUILD)/hmpg.1
	@scripts/build completion $(BUILD)/hmpg.bash

web:
	@scripts/build web $(BUILD)/hmpg-web

web/node_modules: web/package-lock.json | setup-web
	cd web && npm ci --no-audit --no-fund && touch node_modules

$(BUILD)/host: tests/host/host.c
	$(CC) -O2 -Wall -Werror -o $@ $< $$(pkg-config --cflags --libs gstreamer-app-1.0)

demo: setup-run all
	@scripts/demo

demo-av: setup-apps all
	GST_PLUGIN_PATH="$(CURDIR)/build" examples/av_sync.py
	GST_PLUGIN_PATH="$(CURDIR)/build" examples/av_sync.py --one-port

demo-web: setup-apps all web
	@scripts/demo-web $(WEBFLAGS)

test: setup-test all build/host
	@echo "The first run compiles the bindings again, for the race detector."
	G_DEBUG=fatal-criticals go test -race -count=1 -p 1 -parallel 4 -timeout 40m ./...
	go test -count=1 ./tests/simulator

test-core:
	@CGO_ENABLED=0 go test -short $(CORE) ./tests/simulator

# The search for broken laws, with more seeds than test-core takes.
FIRST ?= 1000000
SEEDS ?= 50000
search:
	go test -count=1 -timeout 0 -run TestNoSeedBreaksALaw ./tests/simulator -first $(FIRST) -seeds $(SEEDS)

mutants:
	go test -count=1 -v -run TestTheSearchFindsEachFault ./tests/simulator -mutants

test-web: setup-test setup-web all web web/node_modules
	go -C web test -race -count=1 . ./internal/...
	cd web && node --test --test-concurrency 1 test/*.test.js
	cd web && WEB_BROWSER=firefox node --test test/page.test.js

test-relay: setup-test all build/host
	HMPG_MEDIAMTX="$$(scripts/mediamtx)" && export HMPG_MEDIAMTX && go test -count=1 -run MediaMTX ./tests

test-newer: setup-test setup-other-systems
	scripts/test-newer rebuilt

test-forward: setup-test setup-other-systems all build/host
	scripts/test-newer as-built

test-latest: setup-test setup-other-systems all build/host
	scripts/test-latest

test-arch: setup-other-systems
	scripts/test-386 $(CORE)
	CGO_ENABLED=0 GOARCH=arm64 go test -count=1 -short -exec qemu-aarch64 $(CORE)

test-device: setup-device
	scripts/test-device

arm64: setup-cross
	scripts/cross-arm64 build-arm64

# The two commands need no cgo, so Go builds them for any system.
portable: web
	@for target in windows/amd64 darwin/amd64 darwin/arm64; do \
		export CGO_ENABLED=0 GOOS=$${target%/*} GOARCH=$${target#*/}; \
		echo "Building hmpg and hmpg-web for $$target"; \
		out="$(CURDIR)/build-portable/$$GOOS-$$GOARCH" && exe=$$(go env GOEXE) && \
		go build -buildmode=exe -o "$$out/hmpg$$exe" ./cmd/hmpg && \
		go -C web build -buildmode=exe -o "$$out/hmpg-web$$exe" . || exit; \
	done

lint: setup-test web web/node_modules
	@test -z "$$(gofmt -l .)" || { echo "gofmt would change:"; gofmt -l .; exit 1; }
	GOBIN="$(CURDIR)/build/tools" go install $(LINTER)
	GOFLAGS="$$(go env GOFLAGS) $(SHARE)" build/tools/golangci-lint run --build-tags guest
	cd web && ../build/tools/golangci-lint run . ./internal/... && GOOS=js GOARCH=wasm ../build/tools/golangci-lint run ./wasm/...
	cd web && npx eslint . && npx tsc
	mypy

bench: setup-test setup-bench all build/host bench-pad
	go run ./tests/bench $(BENCHFLAGS)
	go test $(SHARE) -count=1 -v -run TestNoGoAllocation ./tests/elements

bench-pad: setup-test
	go test $(SHARE) -run '^$$' -bench . -benchtime 1x ./tests/elements

bench-web: setup-test setup-web all web web/node_modules
	go -C web test -run '^$$' -bench . -benchtime 1x ./internal/gateway
	cd web && node test/bench.js

soak: setup-run all build/host
	HMPG_SOAK=1 prlimit --data=12000000000 go test -count=1 -v -timeout 60m -run Soak ./tests

fuzz:
	@for package in $(CORE); do \
		for fuzzer in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			go test -run '^$$' -fuzz "^$$fuzzer$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 2s $$package || exit; \
		done; \
	done

install uninstall:
	@PREFIX="$(PREFIX)" DESTDIR="$(DESTDIR)" PLUGINDIR="$(PLUGINDIR)" scripts/install $@

install-user uninstall-user:
	@$(MAKE) --no-print-directory $(@:-user=) PREFIX="$(HOME)/.local" \
		PLUGINDIR="$(or $(XDG_DATA_HOME),$(HOME)/.local/share)/gstreamer-1.0/plugins"

# Root seldom has Go on its path, and then installs what is built.
install: $(if $(shell command -v go),dist)

deb: dist
	scripts/deb $(VERSION)

clean:
	rm -rf build build-arm64 build-portable web/node_modules web/page/*.wasm web/page/wasm_exec.js
