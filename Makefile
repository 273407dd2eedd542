PYTHON ?= python3
# Relative, so that the folder's name may have spaces.
BIN := .venv/bin
READY := .venv/installed
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book pdf assignments kit grade test lint lab install notebooks analyses bench pins clean

book: assignments  ## Run every chapter and render the site into _build/html
	$(BIN)/jupyter-book build . -W -n --keep-going --all

pdf: $(READY)  ## Make the book as one PDF
	$(BIN)/python tools/pdf.py

assignments: $(READY)  ## Write the student copies, solutions and autograders into dist/
	$(BIN)/python tools/assignments.py

kit: assignments  ## Write dist/urn-course-kit.zip, all that a student needs
	$(BIN)/python tools/kit.py

grade: assignments  ## Mark SUBMISSIONS=folder; also ASSIGNMENT, CSV, TIMEOUT, MEGABYTES, JOBS
	@$(BIN)/python tools/grade.py $(if $(ASSIGNMENT),--assignment="$$ASSIGNMENT") \
		$(if $(CSV),--csv="$$CSV") $(if $(TIMEOUT),--seconds="$$TIMEOUT") \
		$(if $(MEGABYTES),--megabytes="$$MEGABYTES") $(if $(JOBS),--jobs="$$JOBS") -- "$$SUBMISSIONS"

test: $(READY)  ## Unit tests, then every notebook against its stored outputs
	$(BIN)/pytest -q -n 2 --dist loadfile
	$(BIN)/pytest -q -n 2 --dist loadscope --nbval --nbval-current-env \
		--nbval-sanitize-with tests/nbval.cfg $(wildcard book/*.ipynb book/assignments/*.ipynb)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/mypy

lab: $(READY)  ## Open the notebooks
	$(BIN)/jupyter lab --allow-root book/welcome.ipynb

install: $(READY)

notebooks: $(READY)  ## Rerun chapters and store their outputs; NOTEBOOKS=... picks some
	$(BIN)/python tools/run_notebooks.py $(NOTEBOOKS)

analyses: $(READY)  ## Rewrite the stored analyses in data/ from the raw data
	$(BIN)/python tools/store_analyses.py

bench: $(READY)  ## Time and memory
	$(BIN)/python benchmarks/run.py

pins: $(READY)  ## Rewrite requirements.txt from pyproject.toml
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.txt

clean:
	rm -rf _build dist

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e .
	touch $@
