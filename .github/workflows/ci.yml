name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  run:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    # .ci/run is written for Debian, and installs its packages as root.
    container: node:20-bookworm
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Every check
            command: .ci/run
          - name: Coverage
            command: npm ci && scripts/with-servers mysql-8.4 -- npm run coverage
    steps:
      - uses: actions/checkout@v4
        with:
          # The package check installs from a git URL, which a shallow clone cannot serve.
          fetch-depth: 0
      - name: Trust the checkout, which another user owns
        run: git config --global --add safe.directory '*'
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: ${{ matrix.command }}
      - uses: actions/upload-artifact@v4
        if: matrix.name == 'Coverage'
        with:
          name: coverage
          path: coverage
