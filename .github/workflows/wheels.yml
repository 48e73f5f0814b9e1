# Builds and tests a wheel for each platform and Python in pyproject.toml's [tool.cibuildwheel].
# From the Windows wheel it makes the application for people without Python.
# Both are kept with the run, and are published nowhere.
name: Wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  wheels:
    name: ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # the version counts the commits
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install "cibuildwheel>=3,<4"
      - run: python -m cibuildwheel --output-dir wheelhouse
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.os }}
          path: wheelhouse/*.whl
          if-no-files-found: error

  application:
    name: Windows application
    needs: wheels
    runs-on: windows-latest
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          sparse-checkout: windows
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v4
        with:
          name: wheels-windows-latest
          path: wheelhouse
      - run: |
          wheels=(wheelhouse/*-cp312-*.whl)
          python -m pip install "${wheels[0]}[bayes,gui,hdf5,tdms]" "pyinstaller>=6.10,<7"
      - run: python -m PyInstaller --noconfirm windows/dshlab.spec
      - run: dist/dshlab/dshlab.exe --self-test
      - uses: actions/upload-artifact@v4
        with:
          name: dshlab-windows
          path: dist/dshlab
          if-no-files-found: error
