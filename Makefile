# Each target installs what it needs into a virtual environment of its own. Needs Python 3.11 to 3.14.
PYTHON ?= python3
OUT ?= out
RELEASE ?= products/$(if $(filter 1,$(PAPER_ONLY)),paper,baseline)
RUN := .venv/bin
DEV := .venv-dev/bin
LOWEST ?= .venv-lowest

# The C reference. MAX_N_D sets the size of its buffers, and PAPER_ONLY=1 leaves out the extended steps.
MAX_N_D ?= 256
CFLAGS ?= -O2
FLIGHT_FLAGS = -std=c99 -pedantic -Wall -Wextra -Werror -Iinclude -DMXT_MAX_N_D=$(MAX_N_D) $(CFLAGS)
EXTENDED_STEPS := $(patsubst %,flight/%.c,height joint_fit detection bad_pixels neighbours error_radius)
PAPER_SOURCES := -DMXT_PAPER_ONLY $(filter-out $(EXTENDED_STEPS),$(wildcard flight/*.c))
FLIGHT_SOURCES = $(if $(filter 1,$(PAPER_ONLY)),$(PAPER_SOURCES),flight/*.c)
BARE_METAL_CC ?= arm-none-eabi-gcc -mcpu=cortex-m4 -mfloat-abi=hard
LEON3_CC ?= sparc64-linux-gnu-gcc -m32 -mcpu=leon3 -static
LEON3_RUN ?= qemu-sparc32plus
LEON3_PACKAGES := gcc-multilib-sparc64-linux-gnu qemu-user

.PHONY: run rehearsal flight flight-leon3 flight-checks test test-lowest lint docs examples benchmark mutations generated baseline

run: .venv/installed ## a release for the paper's software, from the embedded defaults
	$(RUN)/groundtools generate --flight-software paper -o "$(OUT)" --force

rehearsal: .venv/yamcs-installed ## an upload of RELEASE, through a real Yamcs to the on-board model
	$(RUN)/python rehearsal/rehearse.py "$(RELEASE)"

flight: $(dir $(RUN))installed ## build the C reference, and test it on RELEASE
	mkdir -p build/flight
	$(CC) $(FLIGHT_FLAGS) $(FLIGHT_SOURCES) -lm -o build/flight/localize
	$(RUN)/groundtools conform "$(RELEASE)" -- build/flight/localize

flight-leon3: $(dir $(RUN))installed ## the same for the flight processor, under QEMU
	mkdir -p build/flight
	@echo 'int main(void) { return 0; }' | $(LEON3_CC) -x c - -o build/flight/localize-leon3 && \
		$(LEON3_RUN) build/flight/localize-leon3 || { \
		echo "This needs a compiler for LEON3, and QEMU. On Debian or Ubuntu:"; \
		echo "    sudo apt-get install $(LEON3_PACKAGES)"; exit 1; } >&2
	$(LEON3_CC) $(FLIGHT_FLAGS) $(FLIGHT_SOURCES) -lm -o build/flight/localize-leon3
	$(RUN)/groundtools conform "$(RELEASE)" --timeout 600 -- $(LEON3_RUN) build/flight/localize-leon3

flight-checks: ## compile the C reference for bare metal against newlib, and run cppcheck on it
	@command -v cppcheck >/dev/null && command -v $(firstword $(BARE_METAL_CC)) >/dev/null || { \
		echo "This needs cppcheck, and a compiler for bare-metal ARM. On Debian or Ubuntu:"; \
		echo "    sudo apt-get install cppcheck gcc-arm-none-eabi libnewlib-arm-none-eabi"; exit 1; } >&2
	for option in -Wdouble-promotion -DMXT_FLOAT64 "-DMXT_PAPER_ONLY -DNDEBUG"; do \
		for file in flight/*.c; do \
			$(BARE_METAL_CC) $(FLIGHT_FLAGS) -Wconversion -Wshadow $$option -c $$file -o /dev/null || exit; \
		done; \
	done
	cppcheck --quiet --error-exitcode=1 --std=c99 --enable=warning,style,performance,portability \
		-Iinclude flight

test: .venv-dev/installed
	$(DEV)/pytest -n auto --dist loadgroup

test-lowest: $(LOWEST)/installed ## the tests, on the lowest versions that pyproject.toml allows
	$(LOWEST)/bin/pytest -n auto --dist loadgroup

lint: .venv-dev/installed
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports

docs: .venv-dev/installed ## the manual as a site, in build/docs; a warning or a broken link fails it
	rm -rf build/docs
	$(DEV)/sphinx-build --fail-on-warning --quiet docs build/docs

examples: .venv-dev/installed ## write what the manual's examples print into its pages
	$(DEV)/python tests/examples.py

# Every script but those whose usage shows a required argument, as in `benchmarks/NAME.py PHOTONS`.
BENCHMARKS = $(shell grep -l __main__ benchmarks/*.py | xargs grep -LE 'benchmarks/[a-z_0-9]+\.py [A-Z]')

benchmark: .venv-dev/installed ## one that misses its target does not stop the others
	@missed=; for script in $(filter-out benchmarks/mutations.py,$(BENCHMARKS)) \
		"benchmarks/right_releases.py --paper"; do \
		echo "== $$script"; $(DEV)/python $$script || missed="$$missed $$script"; \
	done; [ -z "$$missed" ] || { echo "Missed or failed:$$missed" >&2; exit 1; }

mutations: .venv-dev/installed ## plant faults, and see that closure catches each
	$(DEV)/python benchmarks/mutations.py
	$(DEV)/python benchmarks/mutations.py --tuned
	$(DEV)/python benchmarks/mutations.py --paper
	$(DEV)/python benchmarks/mutations.py --paper --tuned
	$(DEV)/python benchmarks/mutations.py --paper --fixed

generated: .venv-dev/installed ## the files that are rendered from schemas/
	$(DEV)/python -m groundtools.tables.render

baseline: .venv-dev/installed
	$(DEV)/groundtools generate -o products/baseline --no-report --force
	$(DEV)/groundtools generate products/paper.yaml -o products/paper --no-report --force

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

# Each NAME>=X becomes the constraint NAME==X. Those releases have wheels for Python 3.11.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	sed -nE 's/.*"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --constraint $(LOWEST)/constraints.txt --editable ".[dev]"
	touch $@
