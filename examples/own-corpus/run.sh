#!/usr/bin/env bash
# Which front end suits your own recordings, in quiet and in noise?
# Usage: run.sh [--stage N] [--dir DIR] [FOLDER]
# FOLDER holds a folder for each speaker, with a TextGrid beside each recording. Set TIER if the
# tier is not that of the phones, LABELS to choose other tokens than vowels, TYPES and SNRS to taste.
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"
types=${TYPES:-sam-pc lyon plp mfsc mfcc dctc}
snrs=${SNRS:-20 10 0}

if stage 1 "lists, and a noisy copy at each level"; then
    prepare
    vt-info data/all.lst >4-the-corpus.txt
    for snr in $snrs; do
        vt-addnoise --snr "$snr" data/all.lst -o "work/noise$snr.h5"
    done
fi

if stage 2 "train on clean speech, and test at every level"; then
    tests=() systems=()
    for snr in $snrs; do tests+=(--test "work/noise$snr.h5"); done
    for type in $types; do
        systems+=("work/$type.h5")
        vt-frontend -q --type "$type" data/all.lst | xval "${tests[@]}" --tag "system=$type" -o "work/$type.h5"
    done >2-accuracy-in-noise.jsonl
    vt-plot --x snr 2-accuracy-in-noise.jsonl -o 2-accuracy-in-noise.png
    vt-plot --kind dots 2-accuracy-in-noise.jsonl -o 1-front-ends-ranked.png
    vt-compare --json "${systems[@]}" >3-differences.json
fi

finish
