PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: help demo test lint bench lock clean

help:
	@echo "make demo    watch battd drive a fake pack (STAY=1 keeps it running)"
	@echo "make test    install what the tests need, then lint and test"
	@echo "make bench   measure the figures in docs/ again (ONLY=NAME for one)"
	@echo "make lock    pin the dependencies again, after a change to pyproject.toml"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "battd needs Python 3.11 or newer; set PYTHON=")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || .ci/need python3-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/run.stamp: requirements/run.txt pyproject.toml | $(BIN)/pip
	$(PIP) --require-hashes -r requirements/run.txt
	$(PIP) --no-deps --editable .
	@touch $@

$(VENV)/test.stamp: requirements/test.txt $(VENV)/run.stamp
	$(PIP) --require-hashes -r requirements/test.txt
	@touch $@

demo: $(VENV)/run.stamp
	@.ci/need dbus-daemon=dbus-daemon
	@$(BIN)/battctl demo $(if $(STAY),--stay)

lint: $(VENV)/test.stamp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	@.ci/need dbus-daemon=dbus-daemon busctl=systemd mbpoll=mbpoll setpriv=util-linux \
		/usr/lib/polkit-1/polkitd=polkitd umockdev-run=umockdev /usr/libexec/upowerd=upower \
		/usr/sbin/i2cget=i2c-tools
	$(BIN)/pytest --quiet --numprocesses 4 -m "not alone"
	$(BIN)/pytest --quiet -m alone

bench: $(VENV)/test.stamp
	$(BIN)/python -m bench.refresh $(ONLY)

COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes \
	--no-annotate --custom-compile-command 'make lock' pyproject.toml

lock: | $(BIN)/pip
	$(PIP) uv
	$(COMPILE) --output-file requirements/run.txt
	$(COMPILE) --group dev --constraints requirements/run.txt --output-file requirements/test.txt

clean:
	rm -rf $(VENV) .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
