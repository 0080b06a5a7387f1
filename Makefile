PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test lint docs

# Flags for the service go in ARGS, as in: make run ARGS="--port 9000"
run: .venv/installed
	exec $(BIN)/anyged serve $(ARGS)

# Two processes, because the service's tests spend much of their time waiting. In the order of the files, so
# that a package's tests share their browser, and with bytecode, because the tests start Python so often.
# Each start would also have OpenBLAS start threads, which spin for a while.
test: .venv/installed-dev
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 \
		$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

# Only this target needs Node, 18.18 or newer.
lint: .venv/installed-dev node_modules/.installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/eslint --max-warnings 0 app/web/static/js

# Builds the manual into site/. A broken link, to a page, a heading or a file, fails it.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "anyged needs Python 3.11 or newer: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch .venv/installed $@

.venv/installed-docs: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[docs]'
	@touch .venv/installed $@

# No lock file, since npm would write the address of the registry in use into it.
node_modules/.installed: package.json
	@command -v npm >/dev/null || { echo "make lint needs Node 18.18 or newer, and npm" >&2; exit 1; }
	npm install --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error
	@touch $@
