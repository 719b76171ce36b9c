PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --quiet --numprocesses 2 --dist worksteal
SOURCES := protocol topology services ops

.PHONY: run test test-long lint format clean bytecode

run: .venv/installed bytecode
	@$(BIN)/blockpost run $(ARGS)

# Real processes keep real time, so they never share the machine with the tests that use all of it.
# They mostly wait, so three run at once.
test: .venv/installed-dev bytecode
ifdef ARGS
	$(PYTEST) $(ARGS)
else
	$(PYTEST) -m "not system and not long"
	$(PYTEST) -m system --numprocesses 3
endif

test-long: .venv/installed-dev bytecode
	$(PYTEST) -m long

# mypy cannot follow the package-dir mapping, so it is shown the folders under their installed names.
lint: .venv/installed-dev build/micropython-stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@mkdir -p build/types/blockpost && touch build/types/blockpost/__init__.py
	@for folder in $(SOURCES); do ln -sfn ../../../$$folder build/types/blockpost/$$folder; done
	MYPYPATH=build/types $(BIN)/mypy --strict -p blockpost
	$(BIN)/mypy --config-file nodes/mypy.ini
	$(BIN)/lint-imports

# They stand in for the standard library, so they are kept out of the venv.
build/micropython-stubs: | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --target $@ 'micropython-esp32-stubs==1.27.*'

# An editable install compiles nothing, and where Python may not cache bytecode each start would.
bytecode: | $(BIN)/python
	@$(BIN)/python -m compileall -q $(SOURCES)

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

clean:
	rm -rf .venv build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,gpio,modbus]'
	@touch .venv/installed $@
