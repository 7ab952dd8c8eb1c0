PYTHON ?= python3
BIN := .venv/bin
# nbval and JupyterLab start the kernel "python3", which must be the one in .venv.
export PATH := $(CURDIR)/$(BIN):$(PATH)
export JUPYTER_PREFER_ENV_PATH := 1
unexport MPLBACKEND

.PHONY: figures test test-browser lint lab bench lock

.venv/ready: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

figures: .venv/ready
	rm -rf build/reproduce
	$(BIN)/trigreg reproduce --out build/reproduce
	$(BIN)/python -m trigreg.commands.refresh build/reproduce

test: .venv/ready
	$(BIN)/pytest -q
	$(BIN)/pytest -q --nbval --nbval-current-env --nbval-cell-timeout 600 notebooks

test-browser: .venv/ready
	$(BIN)/pytest -q -m browser

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: .venv/ready
	$(BIN)/jupyter lab notebooks/00_start_here.ipynb

bench: .venv/ready
	-$(BIN)/python -m pip install --quiet --requirement benchmarks/requirements.lock
	$(BIN)/python -m benchmarks $(ARGS)

# Needs uv. The peers are resolved first, so that installing them moves no other version.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(COMPILE) --extra dev --extra bench --output-file benchmarks/requirements.lock
	$(COMPILE) --extra dev --constraint benchmarks/requirements.lock --output-file requirements.lock
