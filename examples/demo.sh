#!/usr/bin/env bash
# The README's two pipelines. Usage: demo.sh [RECORDING]
set -euo pipefail
PATH=$(cd "$(dirname "$0")/../bin" && pwd):$PATH
recording=${1:+$(cd "$(dirname "$1")" && pwd)/$(basename "$1")}
mkdir -p exp/demo
cd exp/demo

echo "1. An ear model and a classifier, on SYNTHETIC vowels: these figures say nothing about real speech."
set -v
vt-synth corpus
vt-frontend --type sam-pc corpus/train.lst | vt-train --arch bpp
vt-eval model.h5 corpus/test.lst | vt-confusion --plot confusion.png
vt-addnoise --type white --snr 10 corpus/test.lst | vt-eval model.h5 | sed -n 1p
set +v

if [ -n "$recording" ]; then
    echo "2. From $recording to a vowel chart."
else
    echo "2. From a recording to a vowel chart. You named none, so this speech is SYNTHETIC too."
    echo "   To use your own, run: make demo RECORDING=interview.wav"
    vt-synth sentences --speakers 1 --sentences 12
    rm sentences/synth01/*.TextGrid
    recording=sentences/synth01
fi
set -v
vt-predict english "$recording" --find >vowels.tsv
vt-formants vowels.tsv >formants.csv
vt-plot --kind vowels formants.csv -o chart.png
set +v

echo "See exp/demo/confusion.png and exp/demo/chart.png."
