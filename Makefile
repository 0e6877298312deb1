PYTHON ?= python3
EXTRAS ?= mpich,pyvrp,ortools,pymoo,exact,tune,docs,dev
BIN := .venv/bin

# The tests start about a thousand processes, and without bytecode files each would compile the source again.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 4 --dist loadgroup $(OPTIONS)

.PHONY: run test quick test-slow test-cluster docs lint install

run: install
	$(BIN)/python -m runners.grid +experiment=small
	$(BIN)/python -m analysis results/small

test: install
	$(PYTEST)

quick: install
	$(PYTEST) -m quick

test-slow: install
	$(PYTEST) -m slow

test-cluster: install
	$(PYTEST) -n 0 -m cluster

docs: install
	$(BIN)/mkdocs build --strict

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
