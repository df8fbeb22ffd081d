PYTHON ?= python3
BIN := .venv/bin
PACKAGES := calc adapters daemon simulators examples

.PHONY: demo test lint

demo: .venv/has-product
	$(BIN)/pitchline demo

# The tests start the daemon hundreds of times, so it must not be compiled anew for each.
test: .venv/has-test
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 4

# mypy cannot follow the package mapping in pyproject.toml, so it gets a tree of links.
lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/src/pitchline
	$(foreach p,$(PACKAGES),ln -sfn ../../../$(p) .venv/src/pitchline/$(p);)
	ln -sfn ../../benchmarks .venv/src/benchmarks
	cd .venv/src && ../bin/mypy --config-file ../../pyproject.toml $(PACKAGES:%=-p pitchline.%) -p benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
