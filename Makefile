PYTHON ?= python3
BIN := .venv/bin
STATIC := chxoffice/static/chxoffice
CSS := $(BIN)/css-beautify --indent-size 2 --end-with-newline --space-around-combinator
JS := $(BIN)/js-beautify --indent-size 2 --end-with-newline --brace-style collapse,preserve-inline

.PHONY: install demo test lint format bench drill fuzz pins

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

# Each test once: on PostgreSQL if its SQL or locking differs there, and otherwise on SQLite.
test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m 'not drill' --rest
	$(BIN)/pytest -n 2 --dist worksteal -m 'not drill' --postgres

lint: export CHXOFFICE_HOME := .venv/lint-data
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djlint templates --lint --check
	for file in $(STATIC)/*.css; do $(CSS) $$file | diff -u $$file - || exit; done
	for file in $(STATIC)/*.js; do $(JS) $$file | diff -u $$file - || exit; done
	! grep -rn '.\{121\}' templates $(STATIC)/*.css $(STATIC)/*.js
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

format: .venv/installed-dev
	$(BIN)/ruff check --quiet --fix-only .
	$(BIN)/ruff format --quiet .
	$(BIN)/djlint templates --reformat --quiet --warn
	$(CSS) --replace $(STATIC)/*.css
	$(JS) --replace $(STATIC)/*.js

.venv/installed-measure: .venv/installed-dev
	$(BIN)/pip install --quiet --editable '.[measure]'
	@touch $@

bench: .venv/installed-measure
	$(BIN)/python -m tests.bench $(ARGS)

drill: .venv/installed-dev
	$(BIN)/pytest -n 2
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
