# Every target first sets up its own environment in $(VENV).
NAMED := $(if $(PYTHON),--named)
VENV ?= .venv
LOWEST := .venv-lowest
# The Python of an environment. On Windows, conda keeps it outside Scripts.
ifeq ($(OS),Windows_NT)
python_of = $(or $(wildcard $(1)/python.exe),$(1)/Scripts/python)
PYTHON ?= python
else
python_of = $(1)/bin/python
PYTHON ?= python3
endif
RUN := $(call python_of,$(VENV)) -m
# Two test processes with one thread each.
PYTEST := OMP_NUM_THREADS=1 $(RUN) pytest -n 2
QUICK := --dist worksteal -q -m "not slow and not long" tests --ignore tests/book

.DEFAULT_GOAL := book
.PHONY: figure book test long scan quick lowest lab sync lint format bench clean environment

# Draws one of the paper's figures into results/: make figure N=1
figure: environment
	@$(RUN) tools.figure $(N)

# Jupyter Book cannot see that chaoslib changed, so each build starts from nothing.
book: environment clean
	$(call python_of,$(VENV)) -c "from jupyter_book.cli.main import main; main()" build book -W -n --keep-going

# A third process works while the others wait for a browser or a subprocess.
test: environment
	$(PYTEST) -n 3 --dist worksteal -m "not long"
	$(PYTEST) --dist loadscope --nbval --nbval-current-env --nbval-sanitize-with tests/book/nbval.cfg book/notebooks

long: environment
	$(PYTEST) --dist worksteal -m long

scan: environment
	$(PYTEST) --dist worksteal tests/book/scan.py $(if $(CHAPTERS),-k "$(subst $() ,- or ,$(strip $(CHAPTERS)))-")

quick: environment
	$(PYTEST) $(QUICK)

lowest: environment
	$(RUN) tools.lowest > $(VENV)/lowest.txt
	$(RUN) venv --clear $(LOWEST)
	$(call python_of,$(LOWEST)) -m pip install --quiet -r $(VENV)/lowest.txt pytest pytest-xdist pyyaml myst-nb networkx
	OMP_NUM_THREADS=1 $(call python_of,$(LOWEST)) -m pytest -n 2 $(QUICK)

lab: environment
	$(RUN) tools.lab $(OPTIONS)

# Name some chapters to run only those: make sync CHAPTERS="intro rules"
sync: environment
	$(RUN) tools.sync $(CHAPTERS) $(if $(OVERWRITE),--overwrite)

lint: environment
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) tools.lint_chapters
	$(RUN) mypy

format: environment
	$(RUN) ruff format .
	$(RUN) tools.lint_chapters --fix

bench: environment
	$(RUN) pip install --quiet -c requirements.lock -e ".[bench]"
	$(RUN) benchmarks $(GROUPS)

clean:
	rm -rf book/_build book/results

environment:
	@$(PYTHON) tools/environment.py $(VENV) $(NAMED)
