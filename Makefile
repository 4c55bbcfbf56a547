# `make run` and `make test` need only Rust; on Debian and Ubuntu they install the rest.

MODEL ?= left-heart
OUT ?= out

.PHONY: run test stress validation performance against-release build setup

run: build
	target/release/chordae run $(MODEL) --out $(OUT) --overwrite

test: setup
	cargo test --release --locked --workspace

# A hundred kills, a full disk, two hosts, many ranks, a soak, and whole heartbeats.
stress: setup
	cargo test --release --locked --workspace --test all -- --ignored --nocapture --test-threads 1

validation: build
	tools/scripts/validation.py

performance: build
	tools/scripts/performance.py

against-release: build
	tools/scripts/against_release.py

build: setup
	cargo build --release --locked -p chordae-cli

setup:
	@tools/scripts/setup.sh
