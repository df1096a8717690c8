#!/usr/bin/env bash
# Zahorian, Nossair and Norton (1993): cosine trajectories, and a network for each pair of vowels.
# Usage: run.sh [--stage N] [--dir DIR] [HILLENBRAND_OR_TIMIT]
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"

# classify ARCH [OPTION]...: the networks train as in the paper. The Gaussian needs no preset.
classify() {
    if [ "$1" = gauss ]; then
        vt-xval -q --json --folds "$folds" --arch "$@"
    else
        xval --preset zahorian --arch "$@"
    fi
}

if stage 1 "one frame at the centre, and trajectories over 300 ms"; then
    timit_vowels=zahorian prepare
    vt-frontend --type dctc data/all.lst -o work/dctc.h5
    vt-segfeat --type centre work/dctc.h5 -o work/centre.h5
    vt-segfeat --type dcs work/dctc.h5 | vt-rank --keep 58 -o work/dcs.h5 --table >5-the-58-features.txt
fi

if stage 2 "pairwise networks, one large network and the Gaussian, on each"; then
    for features in centre dcs; do
        for arch in bpp mlp gauss; do
            classify "$arch" "work/$features.h5" -o "work/$features-$arch.h5"
        done
    done >1-features-and-classifiers.jsonl
    vt-plot --kind dots 1-features-and-classifiers.jsonl -o 1-features-and-classifiers.png
    vt-compare --json work/{dcs-bpp,dcs-mlp,dcs-gauss,centre-bpp}.h5 >2-differences.json
    vt-confusion --percent work/dcs-bpp.h5 --plot 4-confusions.png >/dev/null
fi

if stage 3 "accuracy against the number of features: common to all pairs, and each pair's own"; then
    for count in ${COUNTS:-2 4 8 15 30}; do
        vt-rank --method common --keep "$count" work/dcs.h5 -o work/common.h5
        for arch in bpp mlp gauss; do
            classify "$arch" work/common.h5 -o "work/$arch-$count.h5"
        done
        vt-rank --per-pair "$count" work/dcs.h5 | classify bpp2 -o "work/bpp2-$count.h5"
    done >3-number-of-features.jsonl
    vt-plot --x inputs 3-number-of-features.jsonl -o 3-number-of-features.png
    vt-compare --json work/{bpp2,bpp}-2.h5 >3-with-two-features.json
fi

finish
