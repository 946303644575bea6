PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test test-slow test-lowest lint bench

run: .venv/base
	$(BIN)/fpsim run quickstart

test: .venv/dev
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/dev
	$(BIN)/pytest -q -n auto -m slow

# Checks the floors in pyproject.toml. The tools come after, so that they stay recent.
test-lowest: .venv/base
	$(BIN)/pip install -q uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip compile -q --python .venv/lowest --resolution lowest-direct --no-deps \
		--extra cluster --extra heic pyproject.toml -o .venv/lowest/floors.txt
	$(BIN)/uv pip install -q --python .venv/lowest -c .venv/lowest/floors.txt -e ".[dev]"
	.venv/lowest/bin/pytest -q -n auto

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/compiled
	$(BIN)/pip install -q --no-deps --upgrade --target .venv/rival invisible-watermark PyWavelets
	$(BIN)/python benchmarks/bench.py --rival .venv/rival --write docs/benchmarks.md

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -e .
	touch $@

# The first run is sooner without this. Tests and benchmarks start many processes, and gain.
.venv/compiled: .venv/base
	-$(BIN)/python -m compileall -qq -j0 .venv/lib fpsim
	touch $@

.venv/dev: .venv/compiled
	$(BIN)/pip install -q --no-compile -e ".[dev]"
	touch $@
