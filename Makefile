PYTHON ?= python3
BIN := .venv/bin
# Two processes share the tests, and threads of BLAS would only hold each other up.
PYTEST := -m pytest -q -n 2 --dist loadgroup
test test-oldest: export OPENBLAS_NUM_THREADS = 1
test test-oldest: export OMP_NUM_THREADS = 1

.PHONY: demo test test-oldest lint docs

demo: .venv/installed-core
	$(BIN)/mipy demo

test: .venv/installed-test
	$(BIN)/python $(PYTEST)

test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	grep -oE '"[A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install -q -c .venv-oldest/bounds.txt -e ".[test]"
	.venv-oldest/bin/python $(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
