# Every target sets up what it needs. ARGS='...' passes overrides on to the command.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
PYTEST := BISPER_OFFLINE=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
EXPERIMENTS := experiment1 experiment2 experiment3 experiment4

# Your own run of an experiment where there is one, and else the results that come with the project.
RESULTS = $(foreach name,$(EXPERIMENTS),$(dir $(firstword $(wildcard outputs/$(name)/summary.csv results/$(name)/summary.csv))))
BESIDE = $(if $(PUBLISHED),--published '$(PUBLISHED)')

.DEFAULT_GOAL := help
.PHONY: help install $(EXPERIMENTS) tables figures report bench test test-slow lint

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-12s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

install: $(READY) ## Create .venv, with the commands in .venv/bin

experiment1: ## The truncated resistance on real graphs. ARGS='datasets=all' adds the large downloads
experiment2: ## The untruncated resistance on Facebook. ARGS='budget=null' lifts the time budget
experiment3: ## The untruncated resistance on an Erdos-Renyi graph
experiment4: ## The untruncated resistance on social graphs, roads and a raster, with Lanczos and the solver
$(EXPERIMENTS): $(READY)
	$(BIN)/bisper-run experiment=$@ $(ARGS)

tables: $(READY) ## The paper's three tables, in outputs/tables
	$(BIN)/python -m experiments.tables $(ARGS)

figures: $(READY) ## Redraw from stored results, into outputs/figures. PUBLISHED=FOLDER adds the authors' curves
	$(BIN)/bisper-plot $(RESULTS) --out outputs/figures $(BESIDE) $(ARGS)

report: $(READY) ## One page with findings, figures and verdicts: outputs/report.html. Takes PUBLISHED too
	$(BIN)/bisper-plot $$($(BIN)/python -m plots.report_folders outputs results $(EXPERIMENTS)) --report outputs/report.html \
		$(addprefix --tables ,$(firstword $(wildcard outputs/tables results/tables))) $(BESIDE) $(ARGS)

bench: $(READY) ## Speed and memory against the authors' C++. ARGS='--only solver' measures the factorization alone
	$(BIN)/python -m experiments.bench $(ARGS)

test: $(READY) ## Run the tests, except the slow ones
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: $(READY) ## Run the slow tests: launchers, cold compiling, long statistics and the guide
	$(PYTEST) -m slow $(ARGS)

lint: $(READY) ## Check style, types, the direction of imports and the public docstrings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/python .ci/check_docstrings.py
