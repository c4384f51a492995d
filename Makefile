# Every target sets up its own environment in .venv. It needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
show = echo '$$ cbmlab $(1)' && $(BIN)/cbmlab $(1)

.PHONY: demo test lint experiments benchmarks

demo: .venv/.product
	@printf '\n1. A pump wears in three stages, and is inspected every few days. What does that cost?\n\n'
	@$(call show,solve pump)
	@printf '\n2. Can those figures be trusted? Simulate the same pump, and compare.\n\n'
	@$(call show,validate pump)
	@printf '\n3. Each inspection stops the pump. Are they worth it?\n\n'
	@$(call show,optimize pump)
	@printf '\n4. A liner whose wear can be measured is another matter. How often to look, and when to replace it?\n\n'
	@$(call show,optimize gamma-wear)
	@printf '\nNow your own: $(BIN)/cbmlab examples lists the models to start from, and docs/tutorial.md shows how.\n'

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
	for name in time_to_answer engines release scale ctmc search intervals rare register forecast selective policy fitting; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
