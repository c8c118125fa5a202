# A tag vX.Y.Z becomes a release. The reusable action and the GitLab example download its archives by name.
name: release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  check:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - name: The tag is the version in Cargo.toml
        run: test "$GITHUB_REF_NAME" = "v$(cargo pkgid | sed 's/.*[#@]//')"
      - run: .ci/run

  # Each on its own kind of machine, so that what is released has been run.
  build:
    strategy:
      matrix:
        include:
          - { target: x86_64-unknown-linux-musl, runner: ubuntu-24.04 }
          - { target: aarch64-unknown-linux-musl, runner: ubuntu-24.04-arm }
          - { target: aarch64-apple-darwin, runner: macos-15 }
          - { target: x86_64-apple-darwin, runner: macos-15-intel }
          - { target: x86_64-pc-windows-msvc, runner: windows-2025 }
    runs-on: ${{ matrix.runner }}
    env:
      TARGET: ${{ matrix.target }}
      PYTHON: python
      # So that the Windows binary needs no Visual C++ runtime.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: rustup target add "$TARGET" && pip install --constraint .ci/requirements.txt maturin
      - if: runner.os == 'Linux'
        name: Build a static binary, whose wheel suits glibc and musl alike
        run: |
          sudo apt-get update && sudo apt-get install --yes musl-tools
          TARGET_CC=musl-gcc maturin build --release --target "$TARGET" --out dist --compatibility manylinux_2_17 musllinux_1_1
      - if: runner.os != 'Linux'
        run: maturin build --release --target "$TARGET" --out dist
      - run: bash .ci/try-wheel dist/*.whl
      - name: Archive the wheel's binary
        run: |
          python -m zipfile --extract dist/*.whl unpacked
          cd unpacked/renewctl-*.data/scripts
          if [ "$RUNNER_OS" = Windows ]; then
            python -m zipfile --create "../../../dist/renewctl-$TARGET.zip" renewctl.exe
          else
            chmod +x renewctl
            COPYFILE_DISABLE=1 tar -czf "../../../dist/renewctl-$TARGET.tar.gz" renewctl
          fi
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.target }}
          path: dist
          if-no-files-found: error

  publish:
    needs: [check, build]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum renewctl-* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes renewctl-* SHA256SUMS
