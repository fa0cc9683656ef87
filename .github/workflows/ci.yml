name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Linters and tests
            command: scripts/test
          - name: Demo # --help installs, which needs the network that the check goes without
            command: scripts/demo --help >/dev/null && scripts/loopback-only scripts/demo --check
          - name: Real processes, installs and browser
            command: scripts/test --system
          - name: Newest Home Assistant
            command: scripts/test --newest
    # Debian, as for .ci/run. SYS_ADMIN and NET_ADMIN allow the loopback-only network namespace.
    container:
      image: python:3.14-trixie
      options: --cap-add SYS_ADMIN --cap-add NET_ADMIN
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install mbpoll, Chromium and iproute2
        run: |
          apt-get update -qq
          apt-get install -qq --no-install-recommends mbpoll chromium iproute2
          git config --global --add safe.directory '*'
      - name: ${{ matrix.name }}
        run: ${{ matrix.command }}
