PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CXX_FILES := $(shell find jaxnlse tests benchmarks -name '*.cc' -o -name '*.h' -o -name '*.c')
BUILD_INPUTS := pyproject.toml setup.py $(filter jaxnlse/%,$(CXX_FILES))
BENCHMARKS ?= waiting kernel julia sizes peers adaptive split_step extended generalized fibre varying coupled dimensions axes walls stationary minima stability systems tables digits checks darboux scattering gradients fits ensembles
PYTEST := -m pytest -q -n auto --dist worksteal

.PHONY: demo test test-all test-lowest test-newest wheel lint docs gallery bench

# The tests already keep every core busy, and OpenBLAS's own threads would only spin.
test test-all test-lowest test-newest docs: export OPENBLAS_NUM_THREADS := 1

demo: $(VENV)/.package
	$(BIN)/python examples/example_1_cosine_wave.py

# The tests choose settings that compile faster. `XLA_FLAGS= make test` compiles as users do.
test: $(VENV)/.dev
	$(BIN)/python $(PYTEST) -m "not thorough"

# PYTEST_ADDOPTS='-m thorough' leaves out what `make test` has just run.
test-all: $(VENV)/.dev
	$(BIN)/python $(PYTEST)

# The quick suite, with each of the package's own requirements at its lower bound. It imports the
# checkout, with the kernel that the usual install has built there.
test-lowest: $(VENV)/.dev $(VENV)-lowest/.test
	$(VENV)-lowest/bin/python $(PYTEST) -m "not thorough"

# The quick suite on the newest Python that is installed, and the newest JAX that it can get. It
# imports the checkout too.
test-newest: $(VENV)/.dev $(VENV)-newest/.test
	$(VENV)-newest/bin/python $(PYTEST) -m "not thorough"

# The source archive and a portable wheel in dist/, which is then used with no compiler in reach.
wheel:
	.ci/wheel $(VENV)-tools
	set -e; for age in oldest newest; do \
	  $$(.ci/python $$age) -m venv --clear $(VENV)-wheel; \
	  PATH= $(VENV)-wheel/bin/python -m pip install -q --only-binary :all: dist/*.whl; \
	  PATH= $(VENV)-wheel/bin/python -I .ci/smoke.py; \
	  PATH= $(VENV)-wheel/bin/python -I .ci/readme.py; \
	  PATH= $(VENV)-wheel/bin/python -I -W error::RuntimeWarning examples/example_1_cosine_wave.py; \
	done

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python .ci/layout.py
	$(BIN)/clang-format --dry-run -Werror $(CXX_FILES)

docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

gallery: $(VENV)/.dev
	$(BIN)/python docs/images/examples.py $(EXAMPLES)

# Or a first call would find the programs of an earlier run. waiting.py has a cache of its own.
bench: export JAXNLSE_CACHE := off
bench: $(VENV)/.bench
	set -e; for name in $(BENCHMARKS); do echo "== $$name"; $(BIN)/python benchmarks/$$name.py; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)-lowest/.test: pyproject.toml .ci/requirements.py
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python .ci/requirements.py lowest > $(@D)/requirements.txt
	$(@D)/bin/python -m pip install -q -r $(@D)/requirements.txt
	touch $@

# Before the tests' tools come, the package must import with only what a plain install brings.
$(VENV)-newest/.test: pyproject.toml .ci/requirements.py
	$$(.ci/python newest) -m venv --clear $(@D)
	$(@D)/bin/python .ci/requirements.py plain > $(@D)/requirements.txt
	$(@D)/bin/python -m pip install -q -r $(@D)/requirements.txt
	$(@D)/bin/python -c "from jaxnlse import *; import diffrax, optax"
	$(@D)/bin/python .ci/requirements.py newest > $(@D)/requirements.txt
	$(@D)/bin/python -m pip install -q -r $(@D)/requirements.txt
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@ $(VENV)/.package
