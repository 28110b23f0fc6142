name: tests

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"  # Mondays, at 03:17 UTC
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python3 -m venv .venv && .venv/bin/pip install -q nox && .venv/bin/nox

  docs:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install -q nox && nox -s docs
      - uses: actions/upload-artifact@v6
        with:
          name: site
          path: site

  long:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    timeout-minutes: 240
    strategy:
      fail-fast: false
      matrix:
        session: [slow, lowest, installed]
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0  # `installed` has pip clone this checkout
      - uses: actions/setup-python@v6
        with:
          python-version: |  # `installed` needs both; the last is the default
            3.13
            3.11
          cache: pip
      - run: pip install -q nox && nox --error-on-missing-interpreters -s ${{ matrix.session }}
