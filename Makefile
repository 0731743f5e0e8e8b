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
.PHONY: help report serve test lint bench simulate messages pictures constraints test-oldest test-windows pango

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1\t\2/p' Makefile | expand -t 20

report: .venv/.run pango ## Write the monthly report: LAB=folder or export (default: the demo), PERIOD=YYYY-MM, ARGS=options
	$(BIN)/qcmu report "$(LAB)" $(if $(PERIOD),--period "$(PERIOD)") $(ARGS)

serve: .venv/.run pango ## Open the workbench in a browser: LAB=folder (default: a copy of the demo), ARGS=options
	@$(if $(filter $(DEMO),$(LAB)),test -d demo-lab || $(BIN)/qcmu init demo-lab --demo > /dev/null)
	$(BIN)/qcmu serve "$(if $(filter $(DEMO),$(LAB)),demo-lab,$(LAB))" $(ARGS)

test: .venv/.dev pango ## Run the tests
	$(BIN)/python -m compileall -q pipeline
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

pictures: .venv/.dev pango ## Renew the manual's pictures from the demo lab
	$(BIN)/python tools/pictures.py

constraints: .venv/.run ## Renew the validated versions of the libraries
	$(BIN)/python tools/versions.py newest

test-oldest: .venv/.run pango ## Run the tests with the oldest libraries that pyproject.toml allows
	$(BIN)/python -m venv --clear .tools/oldest
	$(BIN)/python tools/versions.py oldest > .tools/oldest/versions.txt
	.tools/oldest/bin/python -m pip install --quiet --constraint .tools/oldest/versions.txt --editable ".[dev]"
	.tools/oldest/bin/python -m pytest -n auto $(ARGS)

test-windows: .venv/.run ## Run the tests that need no PDF with Windows' Python, under Wine
	tools/under_wine.sh $(BIN)/python $(ARGS)

pango: .venv/.run
	@$(BIN)/python tools/ensure_pango.py

.venv/.run: pyproject.toml constraints.txt
	@$(PYTHON) tools/ensure_venv.py
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: .venv/.run
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	@touch $@
