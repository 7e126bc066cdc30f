# make kernels                                  the shipped kernels, and an example tree
# make kernels EPHEMERIS=... ATTITUDE=... OUT=... [OPTIONS=...]   a tree from your own files
# make test | make lint | make docs | make benchmarks | make lock

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock
SETUP := pyproject.toml requirements.lock tracers_frames/_evaluation/tolerance/_loop.c

ifeq ($(strip $(EPHEMERIS) $(ATTITUDE)),)
OUT ?= out/example
INPUTS := --ephemeris examples/example_orbit.tle --nominal-spin TS1 --nominal-spin TS2 \
	--start 2026-02-03 --stop 2026-02-04
else
OUT ?= out/tracers
INPUTS := $(addprefix --ephemeris ,$(EPHEMERIS)) $(addprefix --attitude ,$(ATTITUDE))
endif

.PHONY: kernels test lint docs benchmarks lock

kernels: $(VENV)/.runtime
	@$(BIN)/python -m tracers_frames.generators._static.shipped kernels
	$(BIN)/tracers-frames build "$(OUT)" $(INPUTS) $(OPTIONS)
	@$(BIN)/python examples/first_conversion.py "$(OUT)"

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4

# mypy and lint-imports follow the package layout only in an installed copy, from another folder.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed build/lib*
	$(INSTALL) --no-deps --target build/typed .
	cd build/typed && $(abspath $(BIN))/mypy --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p tracers_frames
	cd build/typed && $(abspath $(BIN))/lint-imports --no-logo --no-cache --config "$(CURDIR)/pyproject.toml"

docs: kernels
	$(BIN)/python -m tracers_frames.generators._manual docs
	$(BIN)/tracers-frames plot spacecraft -o docs/spacecraft.png --overwrite
	$(BIN)/tracers-frames plot dial -k "$(OUT)" -o docs/dial.png --overwrite

benchmarks: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet -e ".[peers]"
	for name in core speed files geometry operations; do $(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

lock: $(VENV)/.runtime
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: $(SETUP) | $(BIN)/python
	@mkdir -p kernels
	$(INSTALL) -e .
	@$(BIN)/python -m compileall -q tracers_frames generators
	@touch $@

$(VENV)/.dev: $(SETUP) | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	@$(BIN)/python -m compileall -q tracers_frames generators
	@touch $@ $(VENV)/.runtime
