BIN := .venv/bin
export PATH := $(CURDIR)/bin:$(PATH)

.PHONY: demo test lint bench

demo: .venv/made
	examples/demo.sh

test: .venv/made-dev
	$(BIN)/python -m pytest -n auto

lint: .venv/made-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/shellcheck -x bin/vt .ci/run $$(git ls-files '*.sh')

bench: .venv/made-bench
	$(BIN)/python -m benchmarks

.venv/made: pyproject.toml constraints.txt
	scripts/make-env.sh
	touch $@

.venv/made-%: pyproject.toml constraints.txt
	scripts/make-env.sh $*
	touch .venv/made $@
