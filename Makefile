PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check wheel-check benchmarks translations lock

demo: .venv/.installed
	$(BIN)/pitsentry demo $(ARGS)

test: .venv/.installed
	$(BIN)/pytest -n 3 $(ARGS)

check: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/.installed
	$(BIN)/python tools/check_install.py

benchmarks: .venv/.installed
	$(BIN)/python -m benchmarks $(ARGS)

# Adds new strings to the Chinese catalogue, to be translated there.
translations: .venv/.installed
	$(BIN)/python -m tools.catalogue

lock: .venv/.installed
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		--output-file requirements.lock pyproject.toml

.venv/.installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "PitSentry needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev,postgres]'
	@touch $@
