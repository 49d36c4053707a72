PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Integration tests often wait on services, so more run at once than a small machine has cores.
WORKERS ?= 4
PYTEST := $(BIN)/pytest --dist loadgroup
# Without cached bytecode, each of the many processes that start here would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install install-dev demo test test-kafka test-browser test-faults test-histories bench lint
.NOTPARALLEL:

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wem-rcm needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	@touch $@

# The product and one extra of pyproject.toml.
.venv/.with-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[$*]'
	@touch $@ .venv/.installed

# It needs an older httpx and typer than the product does, so it is kept apart.
.venv/generator: tests/gateway/generator.txt | $(BIN)/pip
	rm -rf $@
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-compile --target $@ --requirement $<

.DEFAULT_GOAL := install
install: .venv/.installed

install-dev: .venv/.with-dev .venv/generator
	@touch $(addprefix .venv/.with-,bench lint test test-browser test-kafka)

demo: install
	@$(BIN)/rcm demo

test: .venv/.with-test .venv/generator
	$(PYTEST) --numprocesses $(WORKERS) -m 'not kafka and not browser'

# REPEAT names the tests of `make test` to repeat on Apache Kafka. Left out, it is all that use a broker.
test-kafka: .venv/.with-test .venv/generator .venv/.with-test-kafka
	$(PYTEST) --numprocesses 3 --broker kafka -m 'integration and not kafka and not browser' $(REPEAT)
	$(BIN)/pytest --broker kafka -m kafka

test-browser: .venv/.with-test .venv/.with-test-browser
	$(BIN)/pytest -m browser

test-faults: .venv/.with-test
	$(BIN)/python -m tests.faults --seeds $(or $(SEEDS),1-10)

test-histories: .venv/.with-test
	$(PYTEST) --numprocesses $(WORKERS) tests/histories --seeds $(or $(SEEDS),1-100)

bench: .venv/.with-bench
	@$(BIN)/python -m benchmarks

lint: .venv/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
