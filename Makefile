# `make study` and `make test` each set up .venv by themselves.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: study test lint test-slow test-system benchmarks

study: .venv/with-base
	$(BIN)/dmsms run dmsms_dask/examples/published-table3.toml --store out/paper.zarr
	$(BIN)/dmsms report out/paper.zarr -o out/report.html

test: .venv/with-test
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: .venv/with-dev
	$(BIN)/pytest -q -m 'slow and not system'
	$(BIN)/pytest -q --nbmake notebooks

test-system: .venv/with-dev
	$(BIN)/pytest -q -m system

benchmarks: .venv/with-base .venv/pyprs/installed
	$(BIN)/python benchmarks/speed.py --pyprs .venv/pyprs/bin/python

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(if $(filter base,$*),,[$*])'
	touch $@

.venv/pyprs/installed: | $(BIN)/pip
	$(PYTHON) -m venv .venv/pyprs
	.venv/pyprs/bin/pip install --quiet PyPRS==1.0.0
	touch $@
