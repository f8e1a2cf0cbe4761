PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find symentropy generated -name '*.[ch]')

.PHONY: run test lint bench sweep sanitize installs pictures docs clean

run: .venv/installed
	$(BIN)/symentropy verify
	$(BIN)/symentropy generate --check
	$(BIN)/symentropy law ou --theta 1 --y0 1 --t1 0.125 --t2 0.25
	$(BIN)/symentropy law ou --theta 1 --y0 1 --t1 0.125 --t2 0.25 --at -1 0 0.3 --digits 50

# Many tests start a new Python, which would otherwise compile the package each time if it may not keep bytecode.
test: .venv/installed
	$(BIN)/python -m compileall -q symentropy derivations generated
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not slow"

lint: .venv/installed
	$(BIN)/pip install -q -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict symentropy

bench: .venv/installed
	$(BIN)/pip install -q -e ".[bench]"
	for script in tests/benchmarks/speed_*.py; do $(BIN)/python $$script || exit 1; done

sweep: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 -m slow
	for script in tests/benchmarks/accuracy_*.py; do OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python $$script || exit 1; done

sanitize: .venv/installed
	bash .ci/sanitize $(BIN)/python

pictures: .venv/installed
	$(BIN)/python tests/test_manual.py

docs: .venv/installed
	$(BIN)/pip install -q -e ".[docs]"
	$(BIN)/mkdocs build --strict

installs:
	bash .ci/installs $(PYTHON)

clean:
	rm -rf .venv build dist *.egg-info
	find symentropy -name '*.so' -delete

.venv/installed: $(SOURCES)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e ".[test]"
	touch $@
