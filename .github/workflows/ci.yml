name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      image: debian:12
      # The Slurm test makes a network namespace.
      options: --privileged
    steps:
      - name: Install what the checkout and the data need
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends ca-certificates git procps python3-h5py python3-scipy
          git config --system safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: actions/cache@v4
        with:
          path: /tmp/shared
          key: data-${{ hashFiles('benchmark/SHA256SUMS') }}
      - name: Build the public data
        run: python3 benchmark/build.py --download /tmp/clones /tmp/shared
      - run: go mod download
      - run: .ci/run
        env:
          TRACEFILL_SHARED: /tmp/shared
          # This script's files have no recipe, and .ci/run would count its skip as a failure.
          GOFLAGS: -skip=TestScripts/files-ordinary

  macos:
    runs-on: macos-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - name: Put GNU's shell and tools first, for the test scripts
        run: |
          brew install bash coreutils
          echo "$(brew --prefix coreutils)/libexec/gnubin" >> "$GITHUB_PATH"
      - run: go test -timeout 25m ./...

  windows:
    runs-on: windows-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: go test ./internal/osfile
      - run: go run ./flows/demo -quick
      # Debian has neither ObsPy nor PyLops, so their tests run here.
      - run: python -m pip install . matplotlib obspy pylops pytest segyio xarray
      - run: python -m pytest tests/python

  release:
    if: startsWith(github.ref, 'refs/tags/')
    needs: [linux, macos, windows]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - name: Build the archives and the wheels
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends scons
          scons dist version="$GITHUB_REF_NAME"
          for platform in {linux,darwin}-{amd64,arm64} windows-amd64; do
            TRACEFILL_PLATFORM=$platform python3 -m pip wheel --no-deps -w dist .
          done
          cd dist
          sha256sum -- *.tar.gz *.zip *.whl > SHA256SUMS
      - name: Attach them to a draft release
        run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes dist/*
        env:
          GH_TOKEN: ${{ github.token }}
