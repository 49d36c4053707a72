PYTHON ?= python3
BIN := .venv/bin
# Integration tests mostly wait on services, so a few run at once.
PYTEST := $(BIN)/pytest --numprocesses 3 --dist loadfile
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
	$(PYTEST) -m 'not kafka and not browser'

# REPEAT names the tests of `make test` to repeat on Apache Kafka. Left out, it is all that use a broker.
test-kafka: install
	$(PYTEST) --broker kafka -m 'integration and not kafka and not browser' $(REPEAT)
	$(BIN)/pytest --broker kafka -m kafka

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
