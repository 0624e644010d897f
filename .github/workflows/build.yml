name: build

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y busybox-static imagemagick libwayland-client0 libwayland-cursor0 libwayland-egl1 nsis xdotool xvfb
      - if: runner.os == 'Windows'
        run: choco install nsis -y
      - run: python dev test
      - run: python dev installer
      - if: runner.os == 'Linux'
        run: xvfb-run -a python -m installer.smoke build/dist/backlit/backlit
      - if: runner.os != 'Linux'
        run: python -m installer.smoke build/dist/backlit/backlit
      - uses: actions/upload-artifact@v4
        with:
          name: backlit-${{ runner.os }}
          path: dist/
