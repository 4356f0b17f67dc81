PYTHON ?= python3
BIN := .venv/bin
VENV := .venv/.installed
LOWEST := .venv-lowest

.DEFAULT_GOAL := help
.PHONY: bench cluster help install lint lock run test test-lowest test-slow up

help: ## List the targets
	@sed -n 's/^\([a-z.-]*\):.*## /\1\t/p' Makefile | expand -t 14

install: $(VENV) ## Create .venv with the pinned requirements

$(VENV): requirements.txt pyproject.toml
	@test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(BIN)/pip install -q --disable-pip-version-check uv; }
	$(BIN)/uv pip install -q --python $(BIN)/python --compile-bytecode -r requirements.txt -e .
	@$(BIN)/python -m compileall -q include # uv leaves out an editable package
	@touch $@

run: $(VENV) ## Publish the sample, or DATA=DIR, through both DAGs
	@exec $(BIN)/indexmill make run $(if $(DATA),--data "$(DATA)") $(if $(value ACCEPT),--accept "$$ACCEPT")

up: $(VENV) ## Start Airflow on the store last used
	@exec $(BIN)/indexmill make up

cluster: $(VENV) ## Start Airflow with Postgres, Redis and two Celery workers
	@exec $(BIN)/indexmill make cluster $(if $(DATA),--data "$(DATA)")

.env: ## Generate the secrets of docker-compose.yml
	@umask 077; secret() { $(PYTHON) -c "import secrets; print(secrets.token_$$1)"; }; { \
		for name in ADMIN OP VIEWER POSTGRES REDIS; do echo "$${name}_PASSWORD=$$(secret 'hex(16)')"; done; \
		for name in API JWT; do echo "$${name}_SECRET=$$(secret 'hex(64)')"; done; \
		echo "FERNET_KEY=$$(secret 'urlsafe(32)')="; } > $@

lint: $(VENV) ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

test: $(VENV) ## Run the tests
	$(BIN)/pytest -q -n auto -m "not slow"

test-slow: $(VENV) ## Run the tests that start services or take long
	$(BIN)/pytest -q -n auto --dist worksteal --durations 10 -m slow

test-lowest: $(VENV) ## Run the tests on the lowest versions that pyproject.toml allows
	$(BIN)/uv venv -q --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile -q pyproject.toml --extra airflow --extra postgres \
		--resolution lowest-direct --python $(BIN)/python -o $(LOWEST)/requirements.txt
	$(BIN)/uv pip install -q --python $(LOWEST)/bin/python -r $(LOWEST)/requirements.txt --group dev -e .
	PYTHONDONTWRITEBYTECODE= $(LOWEST)/bin/pytest -q -n auto -m "not slow"

bench: $(VENV) ## Measure speed and memory; ROWS="flagship large" picks rows
	$(BIN)/python -m benchmarks $(ROWS)

lock: $(VENV) ## Pin requirements.txt to what pyproject.toml asks for
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --group dev --no-header --no-annotate \
		--python $(BIN)/python -o requirements.txt
