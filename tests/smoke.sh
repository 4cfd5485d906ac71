#!/usr/bin/env bash
# Install the last commit as users do, from a wheel and from a git URL, and run it elsewhere.
set -euo pipefail
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH

git clone --quiet "$checkout" source
"$python" -m pip wheel --no-deps --wheel-dir wheels ./source
"$python" -m venv installed

saved=(--results rows.jsonl) # the first installation's rows are the baseline of the second
for package in wheels/abskkt-*.whl "git+file://$checkout"; do
  echo "Installing $package"
  installed/bin/pip install "$package"
  installed/bin/abskkt compare --all --scale 0.05 --method all --check "${saved[@]}" | tail -n 15
  installed/bin/abskkt compare --stress --check --quiet --method all --method quick
  installed/bin/abskkt solve --matrix IR500R --n 50 --m 45 --method all --check
  saved=(--baseline rows.jsonl)
  installed/bin/pip uninstall --yes abskkt
done
