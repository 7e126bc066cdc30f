# make kernels                                  the shipped kernels, and an example tree
# make kernels EPHEMERIS=... ATTITUDE=... OUT=... [OPTIONS=...]   a tree from your own files
# make test | make minimums | make lint | make docs | make site | make benchmarks | make lock

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TESTS ?= -n auto --maxprocesses 4
# Without bytecode, each process that the tests start compiles the package again. Idle BLAS threads spin.
TEST_ENV := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1
OLDEST := build/minimums
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock
SETUP := pyproject.toml requirements.lock $(shell find tracers_frames -name '*.c')

ifeq ($(strip $(EPHEMERIS) $(ATTITUDE)),)
OUT ?= out/example
INPUTS := --ephemeris examples/example_orbit.tle --nominal-spin TS1 --nominal-spin TS2 \
	--start 2026-02-03 --stop 2026-02-04
else
OUT ?= out/tracers
INPUTS := $(addprefix --ephemeris ,$(EPHEMERIS)) $(addprefix --attitude ,$(ATTITUDE))
endif

.PHONY: kernels test minimums lint docs site benchmarks lock

kernels: $(VENV)/.runtime
	@$(BIN)/python -m tracers_frames.generators._static.shipped kernels
	$(BIN)/tracers-frames build "$(OUT)" $(INPUTS) $(OPTIONS)
	@$(BIN)/python examples/first_conversion.py "$(OUT)"

test: $(VENV)/.dev
	$(TEST_ENV) $(BIN)/pytest $(TESTS)

# Two steps, since the test tools have no minimums and would otherwise be their first releases.
minimums:
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(OLDEST)/bin/uv pip compile pyproject.toml --python $(OLDEST) --resolution lowest-direct \
		--no-header --no-annotate -o $(OLDEST)/versions.txt
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) -c $(OLDEST)/versions.txt -e ".[dev,docs]"
	$(TEST_ENV) $(OLDEST)/bin/pytest $(TESTS)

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
	$(BIN)/tracers-frames plot lines TS2 -k "$(OUT)" --external t89 --drivers kp=2 \
		--start 2026-02-03T04:33 --stop 2026-02-03T04:43 -o docs/lines.png --overwrite
	rm -rf build/tutorial && mkdir -p build/tutorial
	cd build/tutorial && export PATH="$(abspath $(BIN)):$$PATH" \
		&& python "$(CURDIR)/examples/cusp_crossing.py" "$(abspath $(OUT))" \
		&& tracers-frames plot series ts2_l2_mag_simulated.cdf --variable ts2_l2_mag_16sps_fac_deltab \
			-o "$(CURDIR)/docs/tutorial.png" --overwrite
	@$(MAKE) --no-print-directory site

site: $(VENV)/.dev
	$(BIN)/mkdocs build
	@echo "Open build/site/index.html"

benchmarks: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet -e ".[peers]"
	for name in core speed files lazy geometry field_lines operations agreement flights fits; do $(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

lock: $(VENV)/.runtime
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --extra docs --universal --python-version 3.11 \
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
	$(INSTALL) -e ".[dev,docs]"
	@$(BIN)/python -m compileall -q tracers_frames generators
	@touch $@ $(VENV)/.runtime
