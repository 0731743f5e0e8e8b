PYTHON ?= python3
DEMO := data_samples/demo-lab
LAB ?= $(DEMO)
PERIOD ?=
ARGS ?=

ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
else
BIN := .venv/bin
endif

.DEFAULT_GOAL := help
.PHONY: help report serve test lint bench simulate messages pango

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## \(.*\)/make \1\t\2/p' Makefile | expand -t 16

report: .venv/.run pango ## Write the monthly report: LAB=folder or export (default: the demo), PERIOD=YYYY-MM, ARGS=options
	$(BIN)/qcmu report "$(LAB)" $(if $(PERIOD),--period "$(PERIOD)") $(ARGS)

serve: .venv/.run pango ## Open the workbench in a browser: LAB=folder (default: a copy of the demo), ARGS=options
	@$(if $(filter $(DEMO),$(LAB)),test -d demo-lab || $(BIN)/qcmu init demo-lab --demo > /dev/null)
	$(BIN)/qcmu serve "$(if $(filter $(DEMO),$(LAB)),demo-lab,$(LAB))" $(ARGS)

test: .venv/.dev pango ## Run the tests
	$(BIN)/python -m pytest -n auto $(ARGS)

lint: .venv/.dev ## Run ruff, mypy and import-linter
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench pango ## Time qcmu beside a plain analyst's script
	$(BIN)/python tools/bench/run.py $(ARGS)

simulate: .venv/.run ## Measure the interval, the t-test and the findings on simulated QC
	$(BIN)/python tools/simulate.py $(ARGS)

messages: .venv/.run ## Collect the messages into the catalogues
	$(BIN)/python tools/messages.py

pango: .venv/.run
	@$(BIN)/python tools/ensure_pango.py

.venv/.run: pyproject.toml
	@$(PYTHON) tools/ensure_venv.py
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: .venv/.run
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
