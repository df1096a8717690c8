#!/usr/bin/env bash
# Zahorian, Nossair and Norton (1993): cosine trajectories, and a network for each pair of vowels.
# Usage: run.sh [--stage N] [--dir DIR] [HILLENBRAND_LIBRISPEECH_OR_TIMIT]
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"

# classify SYSTEM [OPTION]...: each as in the paper, whose Gaussian is the maximum-likelihood one.
# Our own, which is regularised, stands beside it.
classify() {
    local options=(--tag "system=$1" "${@:2}")
    case $1 in
        gauss) vt-xval -q --json --folds "$folds" --arch gauss --set regularise=0 "${options[@]}" ;;
        regularised) vt-xval -q --json --folds "$folds" --arch gauss "${options[@]}" ;;
        *) xval --preset zahorian --arch "$1" "${options[@]}" ;;
    esac
}

if stage 1 "one frame at the centre, and trajectories over 300 ms"; then
    timit_vowels=zahorian prepare
    vt-frontend --type dctc data/all.lst -o work/dctc.h5
    vt-segfeat --type centre work/dctc.h5 -o work/centre.h5
    vt-segfeat --type dcs work/dctc.h5 | vt-rank --keep 58 -o work/dcs.h5 --table >5-the-58-features.txt
fi

if stage 2 "pairwise networks, one large network and the Gaussian, on each"; then
    for features in centre dcs; do
        for arch in bpp mlp gauss regularised; do
            classify "$arch" --tag "system=$features, $arch" "work/$features.h5" -o "work/$features-$arch.h5"
        done
    done >1-features-and-classifiers.jsonl
    vt-plot --kind dots 1-features-and-classifiers.jsonl -o 1-features-and-classifiers.png
    vt-compare --json work/{dcs-bpp,dcs-mlp,dcs-gauss,dcs-regularised,centre-bpp}.h5 >2-differences.json
    vt-confusion --percent work/dcs-bpp.h5 --plot 4-confusions.png >/dev/null
fi

if stage 3 "accuracy against the number of features: common to all pairs, and each pair's own"; then
    for count in ${COUNTS:-2 4 8 15 30}; do
        vt-rank --method common --keep "$count" work/dcs.h5 -o work/common.h5
        for arch in bpp mlp gauss regularised; do
            classify "$arch" work/common.h5 -o "work/$arch-$count.h5"
        done
        vt-rank --per-pair "$count" work/dcs.h5 | classify bpp2 -o "work/bpp2-$count.h5"
    done >3-number-of-features.jsonl
    vt-plot --x inputs 3-number-of-features.jsonl -o 3-number-of-features.png
    vt-compare --json work/{bpp2,bpp}-2.h5 >3-with-two-features.json
fi

if stage 4 "the same for one frame, with its coefficients in their own order (the paper's Figure 2)"; then
    for count in ${TERMS:-2 4 8 15}; do
        vt-frontend -q --type dctc --set "terms=$count" data/all.lst | vt-segfeat --type centre -o work/few.h5
        for arch in bpp mlp gauss regularised; do
            classify "$arch" work/few.h5
        done
    done >3-number-of-features-in-one-frame.jsonl
    sed -n 's/"system": "centre, /"system": "/p' 1-features-and-classifiers.jsonl >>3-number-of-features-in-one-frame.jsonl
    vt-plot --x inputs 3-number-of-features-in-one-frame.jsonl -o 3-number-of-features-in-one-frame.png
fi

finish
