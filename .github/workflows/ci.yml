name: ci

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        # The install test clones this checkout, and comparisons with earlier releases read its history.
        with: { fetch-depth: 0, persist-credentials: false }
      # This is the oldest Node that the package supports. The script installs Node 24 as well.
      - uses: actions/setup-node@v4
        with: { node-version: 20, cache: npm }
      - uses: mamba-org/setup-micromamba@v2
        with: { micromamba-binary-path: "${{ runner.temp }}/bin/micromamba", init-shell: none }
      - run: PATH="$RUNNER_TEMP/bin:$PATH" .ci/run
