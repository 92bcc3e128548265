# DRC, LVS and extraction on every push. Set the three paths under `env`.
name: verify

on: [push, pull_request]

env:
  ECG2GDS: tools/ecg2gds # a git submodule, or any other source that pip takes
  LAYOUT: layout/block.gds
  NETLIST: netlist/block.spice

jobs:
  verify:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        run: pip install "$ECG2GDS"
      - name: DRC
        run: ecg2gds drc "$LAYOUT" --out reports --junit reports/drc.xml
      - name: LVS
        if: ${{ !cancelled() }}
        run: ecg2gds lvs "$LAYOUT" "$NETLIST" --junit reports/lvs.xml
      - name: Extract
        run: ecg2gds extract "$LAYOUT" --netlist "$NETLIST" -o reports/block.pex.spice
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: reports
          path: reports
