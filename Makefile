# `make run` and `make test` need only Rust; on Debian and Ubuntu they install the rest.

MODEL ?= left-heart
OUT ?= out
PYTHON ?= python3
# The Python package's environment, for its tests and the scripts.
VENV := $(abspath $(or $(CARGO_TARGET_DIR),target))/python

.PHONY: run test test-rust test-python python stress validation performance against-release build setup

run: build
	target/release/chordae run $(MODEL) --out $(OUT) --overwrite

test: test-rust test-python

test-rust: setup
	cargo test --release --locked --workspace --exclude chordae-python

test-python: python
	"$(VENV)/bin/python" -m pytest

# It is built in the same target folder as the command, and so shares all that is compiled for that.
python:
	@PYTHON="$(PYTHON)" tools/scripts/setup.sh --python
	@[ -x "$(VENV)/bin/maturin" ] || { "$(PYTHON)" -m venv "$(VENV)" && "$(VENV)/bin/pip" install --quiet maturin; }
	PATH="$(VENV)/bin:$$PATH" pip install --quiet --no-build-isolation ".[test]"

# A hundred kills, a full disk, two hosts, many ranks, Slurm, a soak, and whole heartbeats.
stress: setup
	@tools/scripts/setup.sh --stress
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
