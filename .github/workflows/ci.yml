name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  book:
    # The browser tests need Chromium as a Debian package, which Ubuntu does not have.
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - run: bash .ci/run
      - uses: actions/upload-artifact@v6
        if: ${{ !cancelled() }}
        with:
          name: book
          path: book/_build/html

  scan:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - run: make scan
