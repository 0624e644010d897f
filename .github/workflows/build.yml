name: build

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  linux:
    runs-on: ubuntu-latest
    # A bundle needs the glibc of what it was built from, so it is built on the oldest system that it serves.
    container: ubuntu:22.04
    timeout-minutes: 60
    env:
      DEBIAN_FRONTEND: noninteractive
      LANG: C.UTF-8
    steps:
      - name: Install what a bare container lacks
        run: |
          apt-get update
          apt-get install -y --no-install-recommends binutils busybox-static ca-certificates fonts-dejavu-core gcc git \
            imagemagick libc6-dev libsqlite3-0 libwayland-client0 libwayland-cursor0 libwayland-egl1 nsis xauth xdotool \
            xvfb xz-utils
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python dev test --all
      - run: python dev installer
      - run: xvfb-run -a python -m installer.smoke build/dist/backlit/backlit
      - uses: actions/upload-artifact@v6
        with:
          name: backlit-Linux
          path: dist/

  windows:
    runs-on: windows-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: choco install nsis -y
      - run: python dev test --all
      - run: python dev installer
      - run: python dev test -n 0 installer/windows/proof
      - uses: actions/upload-artifact@v6
        with:
          name: backlit-Windows
          path: dist/
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v6
        with:
          name: screenshots-Windows
          path: build/windows/screenshots/

  macos:
    runs-on: macos-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python dev test --all
      - run: python dev installer
      - run: python -m installer.smoke build/dist/backlit/backlit
      - uses: actions/upload-artifact@v6
        with:
          name: backlit-macOS
          path: dist/
