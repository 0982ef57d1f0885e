# Only the Linux commands have been run so far, and not on GitHub.
name: test
on: [push, pull_request]
permissions:
  contents: read

jobs:
  everything:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  # The other tests use signals, terminals, permissions or several nodes, as Linux has them.
  laptops:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    env:
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -r requirements-dev.txt .
      - run: python -m pytest --numprocesses 2 --dist loadfile tests/solvers tests/rules tests/text --ignore tests/solvers/own
      - run: permswarm solve ta051 --islands auto --seconds 2
      - run: permswarm run quickstart
