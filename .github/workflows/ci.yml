name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    container:
      image: debian:12
      options: --init # The tests of signals need a process 1 that collects ended processes.
    timeout-minutes: 90
    steps:
      - name: Install git, which the checkout needs
        run: apt-get update -qq && apt-get install -qq -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      - run: .ci/run
