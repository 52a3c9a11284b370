# Every target installs what it needs into .venv. Pass arguments as: make run ARGS="rule=esb iter_max=4"
PYTHON ?= python3
BIN := .venv/bin
FLOORS := .venv-floors
# Left to itself, xdist would begin with the files that have most tests, and end on a few slow ones.
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# These tests start the command line, MLflow or a notebook, again and again. `make test SLOW=` runs them too.
SLOW := tests/lab tests/compatibility/test_stored_runs_open.py \
	$(addprefix tests/reports/test_,browser.py mlflow_comparison.py notebooks.py own_rule_sweep.py)

.PHONY: run test test-slow test-floors lint

run: .venv/installed
	$(BIN)/python -m esblab $(ARGS)

test: .venv/installed-dev
	$(BIN)/python $(PYTEST) $(addprefix --ignore=,$(SLOW)) $(ARGS)

test-slow: .venv/installed-dev
	$(BIN)/python $(PYTEST) $(SLOW) $(ARGS)

# All tests, with the lowest versions that pyproject.toml allows. Those need Python 3.11.
# Each version of Numba would throw away the other's compiled kernel, so this one has a cache of its own.
test-floors: $(FLOORS)/installed
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/numba $(FLOORS)/bin/python $(PYTEST) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable ".[dev]"
	touch $@ .venv/installed

$(FLOORS)/installed: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv $(FLOORS)
	$(FLOORS)/bin/python .ci/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS) \
		--constraint $(FLOORS)/floors.txt --editable ".[dev]"
	touch $@
