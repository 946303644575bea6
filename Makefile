PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test lint bench

run: .venv/base
	$(BIN)/fpsim run quickstart

test: .venv/dev
	$(BIN)/pytest -q -n auto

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
