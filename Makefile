# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: reproduce test lab lint benchmark
.PRECIOUS: .venv/with-%

reproduce: .venv/with-lab
	$(BIN)/twoechelon reproduce

test: .venv/with-dev
	$(BIN)/python -m pytest

lab: .venv/with-lab
	$(BIN)/jupyter lab notebooks

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/with-benchmark
	$(BIN)/python -m benchmarks

.venv/with-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[$*]"
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv
