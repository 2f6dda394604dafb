PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(shell find jaxnlse -name '*.cc' -o -name '*.h')
BENCHMARKS ?= kernel peers split_step extended resolution_check darboux gradients ensembles

.PHONY: demo test lint docs bench

demo: $(VENV)/.package
	$(BIN)/python examples/example_1_cosine_wave.py

# The tests spend most of their time compiling, which XLA's older code generator does faster.
QUICK := --xla_cpu_use_fusion_emitters=false
IF_KNOWN = $$(XLA_FLAGS=$(1) $(BIN)/python -c 'import jax; jax.devices()' 2>/dev/null && echo $(1))

test: $(VENV)/.dev
	XLA_FLAGS="$(call IF_KNOWN,$(QUICK))" $(BIN)/python -m pytest -q -n auto --dist worksteal -m "not thorough"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: $(VENV)/.bench
	set -e; for name in $(BENCHMARKS); do echo "== $$name"; $(BIN)/python benchmarks/$$name.py; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@ $(VENV)/.package
