PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e

.PHONY: demo test lint bench wheel-check stack-up stack-down

demo: .venv/installed ## A simulated fleet through the real processors
	$(BIN)/zeroseq demo

# Tests of a server that cannot be had skip, and say so. Servers started here are stopped again.
test: .venv/installed-dev ## Every test, on real Kafka, InfluxDB and Chromium where they can be had
	$(BIN)/python -m infra.stack run $(BIN)/python -m pytest -n 2 --dist loadgroup $(TESTS)

lint: .venv/installed-dev ## ruff, mypy and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: export OPENBLAS_NUM_THREADS = 1
bench: .venv/installed-bench ## Speed and memory, against the peer in the same run
	$(BIN)/python -m benchmarks.embedded
	$(BIN)/python -m benchmarks.week
	$(BIN)/python -m infra.stack run $(BIN)/python -m benchmarks.worker

wheel-check: .venv/installed-dev ## Install a built wheel outside the checkout, and use it
	PYTHON=$(BIN)/python .ci/check-install

stack-up: .venv/installed ## Kafka on 127.0.0.1:19092 and InfluxDB on 127.0.0.1:18086
	$(BIN)/python -m infra.stack up

stack-down: .venv/installed
	$(BIN)/python -m infra.stack down

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("zeroseq needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing zeroseq into .venv (about a minute, once)"
	@$(INSTALL) .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing zeroseq[$*] into .venv"
	@$(INSTALL) '.[$*]'
	@touch $@ .venv/installed
