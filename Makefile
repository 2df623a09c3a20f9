# Each target makes the virtual environment that it needs, and remakes it when pyproject.toml changes.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test docs bench bench-all clean

# The three jobs. P8_4 is a problem from the BSOS paper, whose minimum is -0.436026.
demo: $(VENV)/.installed
	@rm -rf demo-output && mkdir demo-output
	@printf '\n1. Compare: three hierarchies side by side\n\n'
	$(BIN)/certhier compare P8_4 \
		--certificate bsos:d=1..2,k=2 --certificate krivine:d=1..3 --certificate putinar:d=2 \
		--equator points --equator coefficients --backend native \
		--time-limit 20 --out demo-output/runs.jsonl
	$(BIN)/certhier report demo-output/runs.jsonl -o demo-output/report.html
	@printf '\n2. Prove: an inequality of the 1983 Olympiad, for the sides of a triangle\n\n'
	$(BIN)/certhier prove "a^2*b*(a - b) + b^2*c*(b - c) + c^2*a*(c - a) >= 0" \
		--where "a + b >= c" --where "b + c >= a" --where "c + a >= b"
	@printf '\n3. Search: a Lyapunov function, and a check of its proof\n\n'
	@cat docs/spring.pop
	$(BIN)/certhier solve docs/spring.pop --proof demo-output/spring.json
	$(BIN)/certhier check demo-output/spring.json --problem docs/spring.pop
	@printf '\nOpen demo-output/report.html for the plots, and docs/tutorial.md to go on.\n'

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2

docs: $(VENV)/.installed-docs
	rm -rf site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site . site
	@echo "Open site/index.html."

bench: $(VENV)/.installed-dev
	$(BIN)/pytest benchmarks

# Every measured figure in the docs. It takes hours, and some scripts need the files in ../shared.
SCRIPTS := peers maxcut power_flow iteration choices first_order tables sparse symmetry sonc corpus reach \
	points hierarchies inequalities operators programs switches awkward reading overhead
bench-all: bench
	for script in $(SCRIPTS); do \
		$(BIN)/python benchmarks/$$script.py || failed="$$failed $$script"; done; \
		test -z "$$failed" || { echo "failed:$$failed"; exit 1; }

clean:
	rm -rf $(VENV) demo-output site

$(VENV)/.created: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' \
		|| { echo "certhier needs Python 3.10 or later: try make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv --clear $(VENV)
	touch $@

$(VENV)/.installed: $(VENV)/.created
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-%: $(VENV)/.created
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $(VENV)/.installed $@
