PYTHON ?= python3
VENV ?= .venv
DIST ?= dist
BIN := $(VENV)/bin

.PHONY: demo test lint bench docs sample-data install wheel

demo: install
	$(BIN)/mdlan background sample_data/clip/input --truth sample_data/clip/groundtruth --out mdlan-out/background

test: $(VENV)/.dev
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 8 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/recovery.py
	$(BIN)/python benchmarks/tables.py $(if $(TABLES),--tables "$(TABLES)")
	$(BIN)/python benchmarks/solvers.py $(if $(FRAMES),--frames "$(FRAMES)")
	$(BIN)/python benchmarks/hdr.py $(if $(BRACKET),--bracket "$(BRACKET)")
	$(BIN)/python benchmarks/video.py "$(or $(DATASET),sample_data)"
	$(BIN)/python benchmarks/cameras.py
	$(BIN)/python benchmarks/quiet.py

docs: install
	$(BIN)/python docs/make_reference.py
	$(BIN)/python docs/make_pictures.py

sample-data: $(VENV)/.bench
	$(BIN)/python sample_data/make.py

install: $(VENV)/.installed

wheel: | $(BIN)/python
	$(BIN)/python -m pip install --quiet build
	$(BIN)/python -m build --outdir "$(DIST)" .

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed
