# Untried: this has never run. docs/CONTRIBUTING.md says what it leaves out, and why.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:
    inputs:
      newest:
        description: Use the newest libraries, as the weekly run does
        type: boolean

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  # pip's arguments. The weekly run drops the tested bounds, to find what a new release breaks.
  BOUNDS: ${{ github.event_name != 'schedule' && !inputs.newest && '--constraint harness/tested-versions.txt' || '' }}
  OPENBLAS_NUM_THREADS: "1"

jobs:
  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: ubuntu-latest
            python: "3.10"
          - os: ubuntu-latest
            python: "3.14"
          # These tests find a run's workers in /proc.
          - os: macos-latest
            python: "3.14"
            left-out: >-
              --deselect tests/cli/test_outputs.py::test_a_run_that_is_told_to_stop_ends_its_workers_first
              --deselect tests/execution/test_execution.py::test_a_run_ends_whenever_one_of_its_workers_is_killed
          # These need POSIX signals, process groups, resource limits, a shell, or bytes as file names.
          - os: windows-latest
            python: "3.14"
            left-out: >-
              --ignore tests/bridge/test_bridge.py
              --ignore tests/cli/test_names.py
              --ignore tests/cli/test_outputs.py
              --ignore tests/execution/test_cluster.py
              --ignore tests/execution/test_execution.py
              --ignore tests/test_run_script.py
              --deselect tests/cli/test_commands.py::test_forecast_prints_the_librarys_numbers_and_says_what_it_read
    steps:
      - name: Keep line endings as they are committed
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Install
        run: |
          read -ra bounds <<<"$BOUNDS"
          python -m pip install "${bounds[@]}" --editable ".[dev,docs]"
          harness doctor
      - name: Test
        env:
          PYTHONUTF8: ${{ runner.os == 'Windows' && '1' || '0' }}
        # With CI=true, a test that lacks R, LaTeX or Chromium would fail. Here it is skipped, and listed.
        run: >-
          CI=false python -m pytest --numprocesses auto --dist loadgroup
          --cov harness --cov rbridge --cov-report term ${{ matrix.left-out }}
      - name: Report the coverage
        if: ${{ !cancelled() && hashFiles('.coverage') != '' }}
        run: python -m coverage report --format markdown --skip-covered >>"$GITHUB_STEP_SUMMARY"

  manual:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
      - name: Install
        run: |
          read -ra bounds <<<"$BOUNDS"
          python -m pip install "${bounds[@]}" --editable ".[docs]"
      - name: Build
        run: python docs/_tools/build.py build/manual
      - uses: actions/upload-artifact@v5
        with:
          name: manual
          path: build/manual
