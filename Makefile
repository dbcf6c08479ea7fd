# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: reproduce test quick test-lowest test-newest colab wheels lab lint benchmark
.PRECIOUS: .venv/with-%

reproduce: .venv/with-lab
	$(BIN)/twoechelon reproduce

test: .venv/with-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4

quick: .venv/with-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m "not slow and not exhaustive"

# The tests on the lowest versions that pyproject.toml allows, or on the newest, in an environment of their own.
test-lowest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-lowest test-newest: .venv/with-dev
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python build/$@
	$(BIN)/uv pip install --quiet --python build/$@ --resolution $(RESOLUTION) --editable ".[lab,pdf,dask]"
	$(BIN)/uv pip install --quiet --python build/$@ --editable ".[dev]"
	build/$@/bin/python -m pytest -n auto --maxprocesses 4 $(TESTS)

# The chapters on Google Colab's versions, in an environment of their own.
colab: .venv/with-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/$@
	$(BIN)/uv pip install --quiet --python build/$@ --constraints tests/colab.txt --editable .
	build/$@/bin/twoechelon reproduce --quick --out build/$@/out $(CHAPTERS)

# Fails if a pinned package would have to be compiled on one of these systems.
SYSTEMS := x86_64-pc-windows-msvc x86_64-apple-darwin aarch64-apple-darwin x86_64-manylinux_2_28 aarch64-manylinux_2_28
wheels: .venv/with-dev
	for system in $(SYSTEMS); do \
	    $(BIN)/uv pip compile --quiet pyproject.toml --extra lab --extra pdf --extra dask --constraints constraints.txt \
	        --only-binary :all: --python-version 3.11 --python-platform $$system >/dev/null && echo "$$system: wheels" || exit; \
	done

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
