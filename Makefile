PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test lint bench docs lock

demo: .venv/ready
	$(BIN)/twin demo

# The tests of the core that start no server and run no long simulation.
quick: .venv/ready
	$(BIN)/pytest -q -n 2 --dist worksteal twin tests/mechanics tests/catalog tests/config \
		tests/axis/alerts tests/axis/live tests/axis/loads tests/axis/status tests/axis/wear \
		tests/sources/files tests/sources/mqtt/payloads tests/test_api.py tests/test_published_examples.py

test: lint
	$(BIN)/python -m tests.servers.fetch
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/ready
	$(BIN)/python -m benchmarks

docs: .venv/ready
	$(BIN)/python -m tests.docs.reference

# After a change to the dependencies in pyproject.toml.
lock: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
		--generate-hashes --no-annotate --custom-compile-command "make lock" -q -o requirements.lock

.venv/ready: requirements.lock pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install -q --python $(BIN)/python --require-hashes -r requirements.lock
	$(BIN)/uv pip install -q --python $(BIN)/python --no-deps -e .
	touch $@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q uv
