PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test test-slow test-lowest lint bench

run: .venv/base
	$(BIN)/fpsim run quickstart

test: .venv/dev
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

# The few tests that take half a minute or more. CI runs both targets.
test-slow: .venv/dev
	$(BIN)/pytest -q -n auto --dist worksteal -m slow

# Tests with the oldest dependencies that pyproject.toml allows. The test tools stay recent.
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

# Rewrites the table in docs/benchmarks.md. One baseline is the package invisible-watermark.
bench: .venv/compiled
	$(BIN)/pip install -q --no-deps --upgrade --target .venv/rival invisible-watermark PyWavelets
	$(BIN)/python benchmarks/bench.py --rival .venv/rival --write docs/benchmarks.md

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -e .
	touch $@

# Byte code speeds up the many processes that tests and benchmarks start. `make run` does without.
.venv/compiled: .venv/base
	-$(BIN)/python -m compileall -qq -j0 .venv/lib fpsim
	touch $@

# The player in which some tests play a stream. They are skipped without it.
.venv/hls.js:
	npm install --silent --no-package-lock --prefix $@ hls.js@1

.venv/dev: .venv/compiled
	$(BIN)/pip install -q --no-compile -e ".[dev]"
	touch $@
