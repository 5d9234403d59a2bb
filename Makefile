PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest

.PHONY: run test test-slow test-tutorial test-cluster test-conda validate docs lint

# Snakemake's arguments go in ARGS, as in: make run ARGS="--configfile mine.yaml"
run: .venv/requirements.done
	$(BIN)/python -m pbh_flyby.cli run $(ARGS)

test: .venv/requirements-dev.done
	$(PYTEST) --numprocesses 2 --dist loadfile $(ARGS)

test-slow: .venv/requirements-dev.done
	$(PYTEST) --numprocesses 2 --dist worksteal -m slow $(ARGS)

test-tutorial: .venv/requirements-dev.done
	OPENBLAS_NUM_THREADS=1 PATH="$(CURDIR)/$(BIN):$$PATH" $(PYTEST) --nbmake docs/tutorial.ipynb $(ARGS)

test-cluster: .venv/requirements-cluster.done
	tests/with-slurm $(PYTEST) -m cluster $(ARGS)

test-conda: .venv/requirements-dev.done
	$(PYTEST) -m conda $(ARGS)

validate: .venv/requirements-dev.done
	$(PYTEST) --numprocesses 2 --dist worksteal -m validation -rA $(ARGS)

docs: .venv/requirements-dev.done
	$(BIN)/python docs/config_reference.py
	OPENBLAS_NUM_THREADS=1 PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/sphinx-build --quiet --jobs 2 \
		--fail-on-warning --doctree-dir build/doctrees docs build/manual $(ARGS)

lint: .venv/requirements-dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

.venv/%.done: envs/%.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with PYTHON=")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement $<
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q src
	touch $@
