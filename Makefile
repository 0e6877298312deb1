PYTHON ?= python3
EXTRAS ?= mpich,pyvrp,ortools,exact,tune,docs,dev
BIN := .venv/bin

.PHONY: run test lint install

run: install
	$(BIN)/python -m runners.grid +experiment=small
	$(BIN)/python -m analysis results/small

test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 3 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.$(if $(EXTRAS),[$(EXTRAS)])'
	touch $@
