PYTHON ?= python3
BIN := .venv/bin
# Packages are installed with no bytecode, so the first process to import one must be free to write it.
unexport PYTHONDONTWRITEBYTECODE
install = $(BIN)/python -m pip install --quiet --no-compile
# A process to a core. OpenBLAS's idle threads would otherwise spin on the other processes' cores.
# glibc keeps freed memory for the next test, which would otherwise fault it in again.
pytest = OPENBLAS_THREAD_TIMEOUT=4 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=1073741824 \
	$(1)/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
agree = $(BIN)/python -m tests.platforms build/platforms

.PHONY: demo test lint lint-page floors windows processors wheels bench compare

demo: .venv/demo.installed
	$(BIN)/srland demo

test: .venv/test.installed
	$(call pytest,.venv)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy tests/typed_example.py

# The page's JavaScript and CSS. It needs Node.js.
lint-page:
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings

# The tests on the oldest release of every dependency that pyproject.toml allows, and then with Zarr 3.
floors:
	$(PYTHON) -m venv --clear .venv-floors
	sed -n '/^dependencies/,/^all =/p' pyproject.toml | grep -oE '"[^" ]+>=[0-9.]+"' \
		| sed -E 's/"|\[.*\]//g; s/>=/==/' > .venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet --no-compile --constraint .venv-floors/floors.txt --editable ".[test]"
	$(call pytest,.venv-floors)
	.venv-floors/bin/pip install --quiet "zarr==3.0.*"
	$(call pytest,.venv-floors) -k "zarr or every_kind_of_cube"

# The tests on Windows' Python under Wine, and then whether it agrees with this platform.
windows: .venv/dev.installed
	.ci/wine -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
	$(agree) linux
	.ci/wine -m tests.platforms build/platforms windows
	$(agree) linux

# The kernels on ARM under QEMU, and then whether ARM and an x86 with no AVX or F16C agree with this processor.
# Numba compiles for that x86 outside the emulator first, which is far quicker.
processors: .venv/dev.installed
	.ci/arm -m pytest tests/kernels --ignore tests/kernels/test_cache.py --ignore tests/kernels/test_jit.py
	$(agree) linux
	.ci/arm -m tests.platforms build/platforms arm
	NUMBA_CPU_NAME=generic $(agree) nehalem
	NUMBA_CPU_NAME=generic qemu-x86_64-static -cpu Nehalem $(agree) nehalem
	$(agree) linux

# Fails if a dependency of [all] has no wheel for one of these.
wheels: .venv/dev.installed
	for platform in x86_64-pc-windows-msvc aarch64-apple-darwin; do for version in 3.11 3.12 3.13 3.14; do \
		MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet pyproject.toml --extra all --only-binary :all: \
			--python-platform $$platform --python-version $$version >/dev/null || exit 1; \
	done; done

# Runs the scaling suite, fits the exponents, fails above the limit and draws docs/images/scaling.png.
bench: .venv/dev.installed
	$(BIN)/python -m benchmarks.scaling_report

# Reproduces the paper and the comparison with peers in docs/comparisons.md. It resumes if interrupted.
compare: .venv/dev.installed
	$(BIN)/python -m benchmarks.comparison

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/test.installed: pyproject.toml | $(BIN)/python
	$(install) numba scipy threadpoolctl
	$(BIN)/python -m tests.warm 2>/dev/null & $(install) --editable ".[test]" && wait
	touch $@

.venv/%.installed: pyproject.toml | $(BIN)/python
	$(install) --editable ".[$*]"
	touch $@
