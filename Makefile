PYTHON ?= python3
BIN := .venv/bin
# Without Java, Spark could not run, so the demo leaves out its download.
HAS_JAVA := $(shell "$${JAVA_HOME:+$$JAVA_HOME/bin/}java" -version >/dev/null 2>&1 && echo yes)
# tests/conftest.py gives all that needs Spark to one of the workers.
IN_PARALLEL ?= -n 2 --dist loadgroup

.PHONY: demo test quick lint docs spark35

demo: .venv/.installed-$(if $(HAS_JAVA),spark,plain)
	@PATH="$(CURDIR)/$(BIN):$$PATH" sh examples/demo.sh $(if $(HAS_JAVA),,--without-java)

test: .venv/.installed-dev $(if $(HAS_JAVA),.venv/spark-classes.jsa)
	$(BIN)/pytest $(IN_PARALLEL)

quick: .venv/.installed-dev
	$(BIN)/pytest $(IN_PARALLEL) -m "not spark and not install"

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.installed-dev
	$(BIN)/python -m tests.docs.references

# A second environment, for the test on the oldest pyspark that marks support.
spark35: .venv/spark35/.installed

.venv/spark35/.installed: | $(BIN)/python
	$(PYTHON) -m venv .venv/spark35
	.venv/spark35/bin/python -m pip install --quiet "pyspark==3.5.*"
	@touch $@

.venv/spark-classes.jsa: tests/quick_jvm.py .venv/.installed-dev
	$(BIN)/python -m tests.quick_jvm

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter plain,$*),,[$*])"
	@touch $@
