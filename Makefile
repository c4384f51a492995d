# Every target sets up its own environment in .venv. It needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint experiments benchmarks

demo: .venv/.product
	$(BIN)/cbmlab validate pump
	$(BIN)/cbmlab optimize engine
	$(BIN)/cbmlab optimize age-replacement
	$(BIN)/cbmlab plan selective-multistate

test: .venv/.dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

experiments: .venv/.product
	$(BIN)/python experiments/run_all.py

benchmarks: .venv/.benchmarks
	for name in engines scale ctmc search intervals register forecast selective fitting; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
