name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, built: ntread, asset: ntread-linux-x86_64 }
          - { os: ubuntu-24.04-arm, built: ntread, asset: ntread-linux-aarch64 }
          - { os: macos-latest, built: ntread, asset: ntread-macos-aarch64 }
          - { os: windows-latest, built: ntread.exe, asset: ntread-windows-x86_64.exe }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task compile --native
      - name: Start the result away from the checkout
        # The demo reads on a worker, extracts and verifies, and stops at the first command that fails.
        run: |
          mv dist/${{ matrix.built }} "$RUNNER_TEMP/${{ matrix.asset }}"
          rm -rf dist
          cd "$RUNNER_TEMP"
          ./${{ matrix.asset }} --version
          ./${{ matrix.asset }} demo --tour
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.asset }}
          path: ${{ runner.temp }}/${{ matrix.asset }}

  publish:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: |
          sha256sum ntread-* > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --generate-notes ntread-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
