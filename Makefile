PYTHON ?= python3
BIN := .venv/bin
PACKAGES := modelica fmus controllers orchestrator scenarios
SCENARIO ?= quickstart

.PHONY: run test lint paper schema

run: .venv/product
	$(BIN)/ipva run $(SCENARIO)

test: .venv/development
	$(BIN)/pytest -n auto

lint: .venv/development
	mkdir -p build/typing/ipva && ln -sf $(addprefix ../../../,$(PACKAGES)) build/typing/ipva
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: .venv/product
	$(BIN)/ipva paper

schema: .venv/product
	$(BIN)/python -m ipva.orchestrator.scenario.json_schema > scenarios/scenario.schema.json

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/development: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	touch $@ .venv/product
