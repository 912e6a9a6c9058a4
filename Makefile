# Every target first sets up its own environment in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: book test lab sync lint bench clean

# Jupyter Book cannot see that chaoslib changed, so each build starts from nothing.
book: $(READY) clean
	$(BIN)/jupyter-book build book -W -n --keep-going

test: $(READY)
	$(BIN)/pytest
	$(BIN)/pytest --nbval --nbval-current-env --nbval-sanitize-with tests/book/nbval.cfg book/*.ipynb

lab: $(READY)
	$(BIN)/jupyter-lab --notebook-dir book $(OPTIONS)

# Name some chapters to leave the others alone: make sync CHAPTERS="intro rules"
sync: $(READY)
	$(BIN)/python -m tools.sync $(CHAPTERS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python -m pip install --quiet -c requirements.lock -e ".[bench]"
	$(BIN)/python -m benchmarks $(GROUPS)

clean:
	rm -rf book/_build

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"Python 3.11 or later is needed. Name one, as in: make book PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@
