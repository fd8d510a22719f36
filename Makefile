PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint bench drill fuzz pins

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "chxoffice needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	@touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	@touch $@

demo: install
	@exec $(BIN)/python manage.py demo $(ARGS)

# Everything once, then again on PostgreSQL the tests whose SQL or locking differs there.
test: .venv/installed-dev
	$(BIN)/pytest -n 2 -m 'not drill'
	$(BIN)/pytest -n 2 -m 'not drill' --postgres

lint: export CHXOFFICE_HOME := .venv/lint-data
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

.venv/installed-measure: .venv/installed-dev
	$(BIN)/pip install --quiet --editable '.[measure]'
	@touch $@

bench: .venv/installed-measure
	$(BIN)/python -m tests.bench $(ARGS)

drill: .venv/installed-dev
	$(BIN)/pytest -n 2 -m drill
	$(BIN)/python -m tests.drills --rounds 100 $(ARGS)

fuzz: .venv/installed-measure
	$(BIN)/python -m tests.fuzz

# Resolve pyproject.toml afresh, and pin the result.
pins:
	$(PYTHON) -m venv --clear .venv/pins
	.venv/pins/bin/pip install --quiet .
	.venv/pins/bin/pip freeze --exclude chxoffice > requirements.txt
	.venv/pins/bin/pip install --quiet '.[dev]'
	.venv/pins/bin/pip freeze --exclude chxoffice | grep -vxFf requirements.txt > requirements-dev.txt
	rm -r .venv/pins
