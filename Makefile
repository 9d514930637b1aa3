PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# The tests start many processes, and each would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-all bench faults lint wheel-check constraints

# The demo has a folder of its own, so that it never meets real data. Set DEMO_HOME to keep it elsewhere.
DEMO_HOME ?= $(or $(PAWL_HOME),.pawl/demo)

demo: .venv/product
	PAWL_HOME="$(DEMO_HOME)" $(BIN)/pawl demo --port $(PORT)

test: .venv/test
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/test
	$(PYTEST) -m slow $(ARGS)

test-all: .venv/test
	$(PYTEST) $(ARGS)

bench: .venv/test
	$(BIN)/python -m benchmarks $(ARGS)

faults: .venv/test
	TEST_FAULTS=full TEST_DATABASE_URL="$(or $(TEST_DATABASE_URL),postgresql:///postgres)" $(BIN)/pytest tests/faults $(ARGS)

lint: export PAWL_HOME := .pawl/lint
lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	DATABASE_URL= $(BIN)/python manage.py makemigrations --check --dry-run

wheel-check: .venv/lint
	$(BIN)/python .ci/check_wheel.py

# Pins the newest versions that work together.
constraints:
	$(PYTHON) -m venv --clear .pawl/pins
	.pawl/pins/bin/python -m pip install --quiet ".[test,lint]"
	.pawl/pins/bin/python -m pip list --format=freeze --exclude pawl-gas --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Pawl needs Python 3.11 or later. Set PYTHON to one.")'
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Pawl and its dependencies into .venv"
	$(PIP) --editable .
	@touch $@

.venv/test .venv/lint: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Pawl and its $(@F) tools into .venv"
	$(PIP) --editable ".[$(@F)]"
	@touch $@ .venv/product
