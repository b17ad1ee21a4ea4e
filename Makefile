PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench compare

demo: .venv/demo.installed
	$(BIN)/srland demo

# A process to a core. OpenBLAS's idle threads would otherwise spin on the other processes' cores.
test: .venv/test.installed
	OPENBLAS_THREAD_TIMEOUT=4 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Runs the scaling suite, fits the exponents, fails above the limit and draws docs/images/scaling.png.
bench: .venv/dev.installed
	$(BIN)/python -m benchmarks.scaling_report

# Reproduces the paper and the comparison with peers in docs/comparisons.md. It resumes if interrupted.
compare: .venv/dev.installed
	$(BIN)/python -m benchmarks.comparison

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@
