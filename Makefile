# Each target installs what it needs. ARGS='...' passes further arguments to the target's command.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
PYTEST := BISPER_OFFLINE=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
EXPERIMENTS := experiment1 experiment2 experiment3 experiment4

# For each experiment, this takes your own run if there is one, and otherwise the results that come with the project.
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

install: $(READY) ## Create the environment .venv, and install the commands into .venv/bin

experiment1: ## Compare methods for the truncated resistance on real graphs. ARGS='datasets=all' adds the large ones
experiment2: ## Compare methods for the untruncated resistance on Facebook. ARGS='budget=null' removes the time limit
experiment3: ## Compare methods for the untruncated resistance on an Erdos-Renyi graph
experiment4: ## Compare methods, with Lanczos and the Laplacian solver, on social graphs, roads and a raster
$(EXPERIMENTS): $(READY)
	$(BIN)/bisper-run experiment=$@ $(ARGS)

tables: $(READY) ## Compute the paper's three tables, and write them to outputs/tables
	$(BIN)/python -m experiments.tables $(ARGS)

figures: $(READY) ## Draw the stored results into outputs/figures. PUBLISHED=FOLDER adds the authors' curves
	$(BIN)/bisper-plot $(RESULTS) --out outputs/figures $(BESIDE) $(ARGS)

report: $(READY) ## Check the paper's claims against the results, in outputs/report.html. It also takes PUBLISHED
	$(BIN)/bisper-plot $$($(BIN)/python -m plots.report_folders outputs results $(EXPERIMENTS)) --report outputs/report.html \
		$(addprefix --tables ,$(firstword $(wildcard outputs/tables results/tables))) $(BESIDE) $(ARGS)

bench: $(READY) ## Measure speed and memory. ARGS='--help' lists the groups of measurements
	$(BIN)/python -m experiments.bench $(ARGS)

test: $(READY) ## Run the tests, except the slow ones
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: $(READY) ## Run the slow tests, which include the cluster launchers and every example in the docs
	$(PYTEST) -m slow $(ARGS)

lint: $(READY) ## Check the style, the types, the layering of imports and the public docstrings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/python .ci/check_docstrings.py
