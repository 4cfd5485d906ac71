# Every target makes the virtual environment if there is none. ARGS goes to the command it runs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: reproduce verdict docs test large lint smoke bench mumps

reproduce: $(VENV)/.plot
	@mkdir -p out
	$(BIN)/abskkt compare --all --versus-paper --report out/report.html $(ARGS)

# Measures the rows in experiments/results/ anew, in about half an hour, and then does as `docs`.
verdict: $(VENV)/.plot
	$(BIN)/python experiments/publish/verdict.py $(ARGS)

# Rewrites the verdicts and figures from those rows; nothing is solved.
docs: $(VENV)/.plot
	$(BIN)/python experiments/publish/rebuild.py $(ARGS)

test: $(VENV)/.test
	$(BIN)/python -m pytest $(ARGS)

# Two dense systems of order over 20,000: about three minutes, and 10 GB.
large: $(VENV)/.test
	$(BIN)/python tests/support/large.py

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy --strict abskkt experiments

smoke: $(BIN)/python
	bash tests/smoke.sh $(BIN)/python

# Needs the MUMPS library; docs/iteration.md says how to get it.
mumps: $(VENV)/.mumps

# A forced OpenBLAS kernel would time some other processor's code.
bench: $(VENV)/.bench
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python experiments/benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
	  "abskkt needs Python 3.11 or later; name one with PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(addprefix $(VENV)/.,plot test lint bench mumps): $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
