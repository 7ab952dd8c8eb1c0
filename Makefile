# A Python that the user names replaces an environment made with another. The default does not.
ifdef PYTHON
CHOICE := --this-python
endif
PYTHON ?= python3
BIN := .venv/bin
USER_PATH := $(PATH)
UV := uv --quiet --no-python-downloads
# nbval and JupyterLab start the kernel "python3", which must be the one in .venv.
export PATH := $(CURDIR)/$(BIN):$(PATH)
export JUPYTER_PREFER_ENV_PATH := 1
unexport MPLBACKEND

.PHONY: .venv/ready figures book test test-browser test-lowest lint lab bench conda lock

# The script returns at once if the environment is up to date.
.venv/ready:
	@PATH="$(USER_PATH)"; command -v $(PYTHON) >/dev/null || { \
	  echo "There is no $(PYTHON). Install Python 3.11 or later, or name yours: PYTHON=python3.12" >&2; \
	  exit 1; }
	@PATH="$(USER_PATH)"; $(PYTHON) scripts/environment.py $(CHOICE)

# For a few notebooks only: make figures ARGS="08 12"
figures: .venv/ready
	$(BIN)/python scripts/store_outputs.py $(ARGS)

book: .venv/ready
	$(BIN)/python -m pip install --quiet --requirement book/requirements.lock
	$(BIN)/python -m book

# A file's tests, like a notebook's cells, stay together and in order.
# The notebooks go first, so that no worker is left with a long one at the end.
PARALLEL := --numprocesses logical --maxprocesses 5 --dist loadfile --no-loadscope-reorder
NBVAL := --nbval --nbval-current-env --nbval-cell-timeout 600
# The workers fill the cores, so more threads would only wait for each other.
test: export OPENBLAS_NUM_THREADS := 1
test: export OMP_NUM_THREADS := 1
# glibc would return each large array to the system, and fault its pages in again for the next.
test: export MALLOC_MMAP_THRESHOLD_ := 33554432
test: export MALLOC_TRIM_THRESHOLD_ := 268435456
# The tests start many interpreters. Without bytecode, each compiles its imports for seconds.
test test-browser test-lowest: export PYTHONDONTWRITEBYTECODE :=
test: .venv/ready
	$(BIN)/pytest -q $(PARALLEL) $(NBVAL) notebooks tests trigreg trigreg_core.py

test-browser: book
	$(BIN)/pytest -q -m browser

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The server's root is the clone, so that the notebooks' links to code, docs and data work.
lab: .venv/ready
	$(BIN)/jupyter lab --notebook-dir=. $(ARGS) notebooks/00_start_here.ipynb

# The peers hold SciPy back, so they have an environment of their own.
bench: .venv/ready
	@if $(BIN)/python scripts/environment.py --this-python .venv-bench benchmarks/requirements.lock; \
	then bin=.venv-bench/bin; \
	else echo "The peers could not be installed, so they are left out."; bin=$(BIN); fi; \
	$$bin/python -m benchmarks $(ARGS)

# Builds environment.yml in build/conda, and draws Figure 1 there. Needs micromamba.
CONDA := --prefix "$(CURDIR)/build/conda"
conda: export PATH := $(USER_PATH)
conda:
	@command -v micromamba >/dev/null || { \
	  echo "There is no micromamba. With conda, use: conda env create -f environment.yml" >&2; \
	  exit 1; }
	rm -rf build/conda build/conda-run
	micromamba create --yes --quiet $(CONDA) --override-channels --channel conda-forge --file environment.yml
	micromamba run $(CONDA) trigreg reproduce $(or $(ARGS),08) --out build/conda-run

# The targets below need uv.
COMPILE := $(UV) pip compile pyproject.toml --no-header --no-annotate
LOCK := $(COMPILE) --universal --python-version 3.11
lock:
	$(LOCK) --extra dev --output-file requirements.lock >/dev/null
	$(LOCK) --extra book --constraint requirements.lock --output-file book/requirements.lock >/dev/null
	$(LOCK) --extra dev --extra bench --output-file benchmarks/requirements.lock >/dev/null
	$(PYTHON) scripts/check_wheels.py

# pytest with each of trigreg's requirements at its lower bound. Use the oldest Python.
test-lowest: .venv/ready
	mkdir -p build
	$(COMPILE) --resolution lowest-direct --no-deps >build/lowest.txt
	$(UV) venv --clear --python $(BIN)/python build/lowest
	$(UV) pip install --python build/lowest --constraint build/lowest.txt --editable ".[dev]"
	PATH="$(CURDIR)/build/lowest/bin:$$PATH" build/lowest/bin/pytest -q $(ARGS)
