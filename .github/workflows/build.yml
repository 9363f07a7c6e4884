name: Test and build

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Test and lint
        if: runner.os == 'Linux'
        run: sudo env "PATH=$PATH" CI=true .ci/run && sudo chown -R "$USER" .
      - name: Run the demo from a fresh clone
        if: runner.os == 'Windows'
        shell: cmd
        run: run.cmd demo --headless
      - name: Test, skipping what needs a program of Linux
        if: runner.os == 'Windows'
        shell: cmd
        env:
          CI: "" # in CI, a test fails if its program is missing
        run: run.cmd test
      - run: python -m pip install --constraint constraints.txt --editable '.[dev,packaging]'
      - name: Test what needs no PulseAudio, D-Bus or pseudo-terminal
        if: runner.os == 'macOS'
        run: python -m pytest tests/{calibration,core,dsp,experiment,live,methods,study}
      - if: runner.os == 'Windows'
        run: choco install innosetup --no-progress
      - run: python packaging/build.py
      - name: Install with the firewall rule, look for the rule, and run the installed app
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $setup = (Get-Item dist/*-setup.exe).FullName
          Start-Process $setup '/VERYSILENT /SUPPRESSMSGBOXES /ALLUSERS /TASKS=firewall' -Wait
          if (@(Get-NetFirewallRule -DisplayName eeglab-desktop).Count -ne 2) { throw 'The rules are missing.' }
          & "$env:ProgramFiles/eeglab-desktop/eeglab-desktop.exe" doctor
      - name: Pack, keeping links and permissions
        run: mkdir out && cd dist && tar czf "../out/eeglab-desktop-$RUNNER_OS.tar.gz" eeglab-desktop*
      - uses: actions/upload-artifact@v4
        with:
          name: eeglab-desktop-${{ runner.os }}
          path: out
