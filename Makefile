# Each target installs what it needs into a virtual environment of its own. Needs Python 3.11+.
PYTHON ?= python3
OUT ?= out
RELEASE ?= products/baseline
RUN := .venv/bin
DEV := .venv-dev/bin

.PHONY: run rehearsal test lint benchmark mutations generated baseline

run: .venv/installed ## a release from the embedded defaults
	$(RUN)/groundtools generate -o "$(OUT)" --force

rehearsal: .venv/yamcs-installed ## an upload of RELEASE, through a real Yamcs to the on-board model
	$(RUN)/python rehearsal/rehearse.py "$(RELEASE)"

test: .venv-dev/installed
	$(DEV)/pytest -n auto --dist loadgroup

lint: .venv-dev/installed
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports

benchmark: .venv-dev/installed
	$(DEV)/python benchmarks/localize_batch.py
	$(DEV)/python benchmarks/commands.py
	$(DEV)/python benchmarks/attitude.py
	$(DEV)/python benchmarks/archive.py
	$(DEV)/python benchmarks/link_faults.py
	$(DEV)/python benchmarks/band.py
	$(DEV)/python benchmarks/history.py
	$(DEV)/python benchmarks/ageing.py
	$(DEV)/python benchmarks/beside_release.py
	$(DEV)/python benchmarks/right_releases.py

mutations: .venv-dev/installed ## plant faults, and see that closure catches each
	$(DEV)/python benchmarks/mutations.py

generated: .venv-dev/installed ## the files that are rendered from schemas/
	$(DEV)/python -m groundtools.tables.render

baseline: .venv-dev/installed
	$(DEV)/groundtools generate -o products/baseline --no-report --force
	$(DEV)/groundtools generate -o products/paper --flight-software paper --no-report --force

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(RUN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/yamcs-installed: .venv/installed
	$(RUN)/pip install --quiet --disable-pip-version-check --editable ".[yamcs]"
	touch $@

.venv-dev/installed: pyproject.toml .ci/constraints.txt
	$(PYTHON) -m venv .venv-dev
	$(DEV)/pip install --quiet --disable-pip-version-check --constraint .ci/constraints.txt --editable ".[dev]"
	touch $@
