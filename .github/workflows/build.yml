# Tests each platform, and builds its wheel and its command.
name: build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  moscot:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: .ci/moscot

  oldest-rust:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: |
          version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
          rustup toolchain install "$version" --profile minimal
          cargo "+$version" check --locked --workspace

  platform:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-14, windows-2022]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      # Each crate's licence texts are links.
      - run: git config --global core.symlinks true && git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: cargo test --locked
      - run: cargo build --locked --release -p nys-sink-cli
      - uses: PyO3/maturin-action@v1
        with:
          args: --locked --release --out dist --manifest-path crates/nys-sink-py/Cargo.toml
          manylinux: "2014"
      - name: Test the wheel
        run: |
          wheels=(dist/*.whl)
          pip install "${wheels[0]}[test]"
          pytest --quiet crates/nys-sink-py/tests
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl
      - uses: actions/upload-artifact@v4
        with:
          name: command-${{ matrix.os }}
          path: |
            target/release/nys-sink
            target/release/nys-sink.exe
            LICENSE-*
            README.md

  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist --manifest-path crates/nys-sink-py/Cargo.toml
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: dist/*.tar.gz
