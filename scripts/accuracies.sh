#!/usr/bin/env bash
# Measures the default settings' table in docs/results.md, on the two free corpora.
# Usage: scripts/accuracies.sh HILLENBRAND DIGITS
set -euo pipefail
PATH=$(cd "$(dirname "$0")/../bin" && pwd):$PATH
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
vt-prep hillenbrand "$1" -o "$work/h" >&2
vt-prep fsdd "$2" -o "$work/d" >&2
cd "$work"

# score NAME [OPTION]...
score() { vt-xval -q --folds h/folds.txt "${@:2}" | grep -E '^accuracy|error ' | sed "s/^/$1: /"; }

vt-addnoise --snr 10 h/all.lst -o white.h5
for type in sam-pc dft; do
    vt-frontend --type $type h/all.lst | score "$type bpp" --arch bpp --test white.h5
done
tail -n +2 h/all.lst | sed -E 's/( [^ ]+){3}$//' >bare.lst
vt-segment bare.lst | vt-frontend | score "sam-pc bpp, bounds by vt-segment" --arch bpp

vt-frontend --type dctc h/all.lst -o dctc.h5
vt-segfeat --type centre dctc.h5 | score "dctc centre mlp"
score "dcs mlp" dctc.h5
vt-rank -q --keep 58 dctc.h5 | score "dcs, 58 features, bpp" --arch bpp
vt-rank -q --per-pair 2 dctc.h5 | score "dcs, 2 features a pair, bpp2" --arch bpp2
vt-rank -q --method common --keep 2 dctc.h5 | score "dcs, 2 common features, bpp" --arch bpp

vt-frontend --type sam-sr h/all.lst -o synchrony.h5
score "artic gravity" --arch artic synchrony.h5
vt-xval -q --folds h/folds.txt --arch artic --decoder trajectory synchrony.h5 | vt-confusion

vt-segment -q d/all.lst | vt-frontend -q --type plp | vt-segfeat --type letter |
    vt-xval --arch mlp --folds 6 | sed -n '1s/^/digits: /p'
