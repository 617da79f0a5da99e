PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint typecheck

demo: .venv/installed
	$(BIN)/saddlebench study=quickstart out=results/quickstart

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/installed-dev build/typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache

typecheck: .venv/installed-dev build/typing
	$(BIN)/mypy -p saddlebench

# mypy and import-linter do not read setuptools' package-dir, so they get the installed layout as links.
build/typing:
	mkdir -p build/typing/saddlebench
	for folder in solvers storage pipeline conf; do ln -sfn ../../../$$folder build/typing/saddlebench/$$folder; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# s3fs pins botocore, and pip would take many minutes to find the boto3 for moto that fits it.
.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[s3]"
	$(BIN)/python -m pip install --quiet "boto3<=$$($(BIN)/python -c 'import botocore; print(botocore.__version__)')"
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
