PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo test test-kafka test-browser test-faults bench lint

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wem-rcm needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@

demo: install
	@$(BIN)/rcm demo

test: install
	$(BIN)/pytest -m 'not kafka and not browser'

test-kafka: install
	$(BIN)/pytest -m '(integration or kafka) and not browser' --broker kafka

test-browser: install
	$(BIN)/pytest -m browser

test-faults: install
	$(BIN)/python -m tests.faults --seeds $(or $(SEEDS),1-10)

bench: install
	@$(BIN)/python -m benchmarks

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
