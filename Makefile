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

bench: .venv/base
	$(BIN)/pip install -q --no-deps --upgrade --target .venv/rival invisible-watermark PyWavelets
	$(BIN)/python benchmarks/bench.py --rival .venv/rival --write docs/benchmarks.md

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -e .
	touch $@

.venv/dev: .venv/base
	$(BIN)/pip install -q --no-compile -e ".[dev]"
	touch $@
