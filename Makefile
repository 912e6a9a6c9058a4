# Every target first sets up its own environment in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
LOWEST := .venv-lowest
# Two test processes with one thread each.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2
READY := $(VENV)/.installed

.PHONY: book test scan quick lowest lab sync lint bench clean

# Jupyter Book cannot see that chaoslib changed, so each build starts from nothing.
book: $(READY) clean
	$(BIN)/jupyter-book build book -W -n --keep-going

test: $(READY)
	$(PYTEST) --dist worksteal
	$(PYTEST) --dist loadscope --nbval --nbval-current-env --nbval-sanitize-with tests/book/nbval.cfg book/*.ipynb

scan: $(READY)
	$(PYTEST) --dist worksteal tests/book/scan.py $(if $(CHAPTERS),-k "$(subst $() ,- or ,$(strip $(CHAPTERS)))-")

quick: $(READY)
	$(PYTEST) --dist worksteal -q -m "not slow" tests --ignore tests/book

lowest: $(READY)
	$(BIN)/python -m tools.lowest > $(VENV)/lowest.txt
	$(PYTHON) -m venv $(LOWEST)
	$(subst $(VENV),$(LOWEST),$(BIN))/python -m pip install --quiet -r $(VENV)/lowest.txt pytest pytest-xdist pyyaml myst-nb
	$(subst $(VENV),$(LOWEST),$(PYTEST)) --dist worksteal -q -m "not slow" tests --ignore tests/book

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
