PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CXX_FILES := $(shell find jaxnlse tests benchmarks -name '*.cc' -o -name '*.h' -o -name '*.c')
BUILD_INPUTS := pyproject.toml setup.py $(filter jaxnlse/%,$(CXX_FILES))
BENCHMARKS ?= kernel julia sizes peers adaptive split_step extended generalized fibre varying coupled dimensions stationary systems tables digits checks darboux scattering gradients ensembles
PYTEST := -m pytest -q -n auto --dist worksteal

.PHONY: demo test test-all test-lowest test-newest wheel lint docs gallery bench

# The tests already keep every core busy, and OpenBLAS's own threads would only spin.
test test-all test-lowest docs: export OPENBLAS_NUM_THREADS := 1

demo: $(VENV)/.package
	$(BIN)/python examples/example_1_cosine_wave.py

# Compiled as users do. Without XLA_FLAGS, the tests choose settings that compile faster.
test: $(VENV)/.dev
	XLA_FLAGS="$$XLA_FLAGS" $(BIN)/python $(PYTEST) -m "not thorough"

# PYTEST_ADDOPTS='-m thorough' leaves out what `make test` has just run.
test-all: $(VENV)/.dev
	$(BIN)/python $(PYTEST)

# The quick suite, with each of the package's own requirements at its lower bound. It imports the
# checkout, with the kernel that the usual install has built there.
test-lowest: $(VENV)/.dev $(VENV)-lowest/.test
	$(VENV)-lowest/bin/python $(PYTEST) -m "not thorough"

# The package on the newest Python that is installed, and the newest JAX that it can get. It is
# installed with no compiler, and then given the kernel that the usual install has built.
test-newest: $(VENV)/.dev
	$$(.ci/newest_python) -m venv --clear $(VENV)-newest
	CC=false CXX=false $(VENV)-newest/bin/python -m pip install -q .
	cp jaxnlse/_native/kernel.native.so $(VENV)-newest/lib/python3*/site-packages/jaxnlse/_native
	$(VENV)-newest/bin/python -I .ci/smoke.py

# The source archive and a portable wheel in dist/, which is then used with no compiler in reach.
wheel:
	.ci/wheel $(VENV)-tools
	$$(.ci/newest_python) -m venv --clear $(VENV)-wheel
	PATH= $(VENV)-wheel/bin/python -m pip install -q --only-binary :all: dist/*.whl
	PATH= $(VENV)-wheel/bin/python -I .ci/smoke.py
	PATH= $(VENV)-wheel/bin/python -I -W error::RuntimeWarning examples/example_1_cosine_wave.py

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

bench: $(VENV)/.bench
	set -e; for name in $(BENCHMARKS); do echo "== $$name"; $(BIN)/python benchmarks/$$name.py; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)-lowest/.test: pyproject.toml .ci/lower_bounds.py
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python .ci/lower_bounds.py > $(@D)/bounds.txt
	$(@D)/bin/python -m pip install -q -r $(@D)/bounds.txt
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@ $(VENV)/.package
