PYTHON ?= python3
BIN := .venv/bin
SOURCES := setup.py pyproject.toml requirements.txt CMakeLists.txt package.xml \
	$(shell find ecocoast_ros config launch msg scripts -type f -not -path '*/__pycache__/*')

# Another environment with the ROS wheels would pass these on, and ours would load that one's libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE PYTHONPATH

.PHONY: run test lint safety-coverage exact-sweep lattice sumo install benchmark mutants

run: install
	$(BIN)/ecocoast run $(ARGS)

# The tests run against the installed package. The safety room must keep full branch coverage.
# Those of the graph go by the wall clock, so they do not run beside the ones that keep a core busy.
test: install
	$(MAKE) --no-print-directory -j 2 exact-sweep lattice sumo lint safety-coverage
	$(BIN)/pytest -q --ignore=test/graph -n 2 --dist worksteal
	$(BIN)/pytest -q test/graph -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

safety-coverage: install
	$(BIN)/pytest -q test/safety --ignore=test/safety/test_fault_sequences.py --cov=ecocoast_ros.safety --cov-branch --cov-fail-under=100

# Each solver is compiled once, rather than by every process of the tests.
exact-sweep: install
	$(BIN)/python -P -c "from ecocoast_ros.solvers.choosing import warm_up; warm_up()"

lattice: install
	$(BIN)/python -P -c "from ecocoast_ros.solvers.lattice.planner import warm_up; warm_up()"

# Too large for `make run` to wait for.
sumo: install
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile "eclipse-sumo>=1.28" "libsumo>=1.28"

benchmark: install
	$(BIN)/pip install --quiet casadi
	$(BIN)/python benchmarks/solvers.py $(ARGS)

# Changes the safety room, the TCU and the accounting in one small way at a time, and sees whether their tests notice.
mutants: install
	$(BIN)/pip install --quiet --disable-pip-version-check "mutmut>=3.10"
	rm -rf mutants
	$(BIN)/mutmut run
	$(BIN)/python benchmarks/mutants.py

install: .venv/installed

.venv/installed: $(SOURCES)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	rm -rf build/lib.*
	$(BIN)/pip install --quiet --disable-pip-version-check ".[test]"
	touch $@
