#!/usr/bin/env bash
# Fanty, Cole and Slaney (1991): DFT, PLP and cochleagram on short words, trained and tested in noise.
# Usage: run.sh [--stage N] [--dir DIR] [DIGITS_OR_ISOLET]
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"
types="dft-fanty plp lyon"
conditions="clean noise1 noise2 babble"

if stage 1 "segment the clean speech once, then add each noise"; then
    prepare
    vt-segment data/all.lst -o work/clean.h5
    # The paper's sigma of 500 suits only the level of its own recordings. Elsewhere, use its SNRs.
    noise1=(--snr 12.5) noise2=(--snr 6.5) babble=(--snr 14.9)
    if grep -qi -- '-[a-z][12]-t\.' data/all.lst; then
        noise1=(--sigma 500) noise2=(--sigma 500 --gain 2) babble=(--gain 0.1)
    fi
    vt-addnoise "${noise1[@]}" work/clean.h5 -o work/noise1.h5
    vt-addnoise "${noise2[@]}" work/clean.h5 -o work/noise2.h5
    babble "${babble[@]}" work/clean.h5 -o work/babble.h5
fi

if stage 2 "a vector for each word, anchored on its sonorant"; then
    for type in $types; do
        for condition in $conditions; do
            vt-frontend -q --type "$type" "work/$condition.h5" |
                vt-segfeat --type letter -o "work/$type-$condition.h5"
        done
        cat "work/$type"-{clean,noise1,noise2,babble}.h5 >"work/$type-overall.h5"
    done
fi

if stage 3 "train in each condition, and test in all four"; then
    for type in $types; do
        for trained in $conditions; do
            tests=()
            for tested in $conditions overall; do
                [ "$tested" = "$trained" ] || tests+=(--test "work/$type-$tested.h5")
            done
            xval --preset fanty "work/$type-$trained.h5" "${tests[@]}" -o "work/$type-in-$trained.h5"
        done
    done >work/all.jsonl
    grep -v '"test": "[^"]*overall' work/all.jsonl >1-training-and-test-noise.jsonl
    grep '"test": "[^"]*overall' work/all.jsonl >1-which-training-is-best-overall.jsonl
    vt-plot --kind matrix 1-training-and-test-noise.jsonl -o 1-training-and-test-noise.png
    vt-compare --json work/{plp,dft-fanty,lyon}-in-clean.h5 >2-differences-trained-clean.json
    vt-plot 2-differences-trained-clean.json -o 2-differences-trained-clean.png
    vt-compare --json work/{plp,dft-fanty,lyon}-in-noise1.h5 >3-differences-trained-in-white-noise.json
fi

if stage 4 "one word in each representation"; then
    vt-plot -q work/clean.h5 work/noise1.h5 --type dft-fanty,plp,lyon -o 4-one-word.png
fi

finish
