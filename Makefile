# Each target creates the environment that it needs, in .venv.

PYTHON ?= python3
BIN := .venv/bin
PAGES := README.md $(wildcard docs/*.md vignettes/*.md)

#: The reference values and the two data sets that may not be shipped; tests skip without them.
export ELLIPMIX_REFERENCE ?= $(abspath ../shared/reference)
export PAPER_DATA ?= $(ELLIPMIX_REFERENCE)/data
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test test-python test-r test-oldest lint check-install check-r-install
.PHONY: docs vignettes paper-study benchmarks r-packages rpy2

demo: .venv/.package
	$(BIN)/ellipmix fit ellipmix/datasets/bodyweight.csv "weight ~ time * diet" \
		--random "~time|rat" --family "student(4)" --test time:diet

test: test-python test-r

test-python: rpy2
	$(BIN)/pytest -q -rs -n 2 --dist worksteal

test-r: rpy2
	tools/setup_r.sh if-ready env RETICULATE_PYTHON=$(BIN)/python tools/check_r.sh

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-oldest:
	PYTHON=$(PYTHON) tools/check_oldest.sh

check-install: .venv/.tools
	PYTHON=$(BIN)/python tools/check_install.sh

check-r-install: r-packages
	PYTHON=$(PYTHON) tools/setup_r.sh if-ready tools/check_r_install.sh

docs: .venv/.tools
	rm -rf build/site docs/generated
	$(BIN)/sphinx-build -q -W -c docs/site -d build/site/.doctrees . build/site

vignettes: rpy2
	$(BIN)/python tools/render.py $(PAGES)
	tools/knit_r_tour.sh

paper-study: .venv/.package
	$(BIN)/python vignettes/paper_study.py

benchmarks: rpy2
	$(BIN)/pip install -q lme-python==0.2.7 mixedlm-rs
	$(BIN)/python benchmarks/speed.py $(addprefix --halothane ,$(wildcard $(PAPER_DATA)/halothane.csv))
	$(BIN)/python benchmarks/against_lme4.py
	$(BIN)/python benchmarks/against_lme4.py --crossed --designs 100
	$(BIN)/python benchmarks/published.py
	$(BIN)/python benchmarks/crossed_size.py
	$(BIN)/python benchmarks/scatter_size.py
	$(BIN)/python benchmarks/size.py
	$(BIN)/python benchmarks/families.py
	$(BIN)/python benchmarks/multiplicity.py
	$(BIN)/python benchmarks/curves.py

r-packages:
	tools/setup_r.sh packages

rpy2: .venv/.tools r-packages
	tools/setup_r.sh rpy2 $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.package: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev,docs]"
	touch $@ .venv/.package
