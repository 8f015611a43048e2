# Needs Python 3.11 to 3.14 and make, but no compiler. Everything else goes into .venv, and Kaldi into .kaldi.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint install kaldi lock

run: install
	$(BIN)/python run.py $(ARGS)

test: .venv/dev-installed
	$(BIN)/python -m pytest -n 2 $(ARGS)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

# Debian's Python has no ensurepip unless python3-venv is installed; its pip can fill a bare environment too.
$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else "Python 3.11 to 3.14 is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install -q pip; }

# The recipe reads only the model files of pocketsphinx. Where it has no wheel, the wheel of another Python holds the same.
SPHINX := $(BIN)/pip install -q --disable-pip-version-check --no-deps --only-binary :all: -c requirements.lock pocketsphinx
OTHER_WHEEL := --python-version 3.11 --platform manylinux_2_28_x86_64 --upgrade \
	--target "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')"

# The second lock holds the version of the extra.
.venv/installed: requirements.lock requirements-dev.lock pyproject.toml | $(BIN)/pip
	$(SPHINX) 2>/dev/null || $(SPHINX) $(OTHER_WHEEL)
	$(BIN)/pip install -q --disable-pip-version-check -r requirements.lock -c requirements-dev.lock -e '.[media]'
	$(BIN)/python -m compileall -q recipe
	touch $@

.venv/dev-installed: requirements-dev.lock .venv/installed
	$(BIN)/pip install -q --disable-pip-version-check -r requirements-dev.lock
	touch $@

kaldi: .kaldi/installed

# An activated shell may have these as functions only; it then names the program in a variable.
CONDA ?= $(shell for name in micromamba "$$MAMBA_EXE" mamba conda "$$CONDA_EXE"; do command -v "$$name" && break; done)
.kaldi/installed: environment.yml
	@[ -n "$(CONDA)" ] || { echo "make kaldi needs micromamba, mamba or conda, and found none. Get one from" \
		"https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html" >&2; exit 1; }
	rm -rf .kaldi
	CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true CONDA_CHANNEL_PRIORITY=strict \
		"$(CONDA)" env create --quiet --prefix "$$PWD/.kaldi" --file environment.yml
	touch $@

# Needs uv. Run it after changing the dependencies in pyproject.toml.
LOCK := uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock:
	$(LOCK) -o requirements.lock
	$(LOCK) --extra dev -c requirements.lock -o requirements-dev.lock
