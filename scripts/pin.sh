#!/bin/sh
# Rewrites constraints.txt from what .venv holds, after a new set of versions has passed the tests.
set -eu
cd "$(dirname "$0")/.."
{
    echo "# The tested versions. scripts/pin.sh rewrites this file."
    .venv/bin/python -m pip list --format=freeze --exclude-editable --exclude pip | sed 's/+cpu$//'
} >constraints.txt
