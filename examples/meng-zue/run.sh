#!/usr/bin/env bash
# Meng and Zue (1990): six representations of vowels, clean and in noise.
# Usage: run.sh [--stage N] [--dir DIR] [HILLENBRAND_LIBRISPEECH_OR_TIMIT]
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"
types="sam-pc sam-mr sam-sr mfsc mfcc dft"

if stage 1 "lists, and a noisy copy at 20 dB peak SNR"; then
    prepare
    vt-addnoise --snr 20 --snr-ref peak data/all.lst -o work/noisy.h5
fi

if stage 2 "the mean of each third of each vowel"; then
    for type in $types; do
        vt-frontend -q --type "$type" data/all.lst | vt-segfeat -o "work/$type-clean.h5"
        vt-frontend -q --type "$type" work/noisy.h5 | vt-segfeat -o "work/$type-noisy.h5"
    done
fi

if stage 3 "train on clean speech; test on clean and on noisy"; then
    for type in $types; do
        xval --preset meng "work/$type-clean.h5" --test "work/$type-noisy.h5" -o "work/$type.h5"
    done >1-six-representations.jsonl
    vt-plot --kind dots 1-six-representations.jsonl -o 1-six-representations.png
    vt-compare --json work/{sam-pc,sam-mr,sam-sr,mfsc,mfcc,dft}.h5 >2-differences.json
    vt-plot 2-differences.json -o 2-differences.png
fi

if stage 4 "accuracy against the size of the training set"; then
    for type in $types; do
        for share in 0.1 0.2 0.4; do
            xval --preset meng --share "$share" "work/$type-clean.h5"
        done
    done >3-training-size.jsonl
    grep '"condition": "clean"' 1-six-representations.jsonl >>3-training-size.jsonl
    vt-plot --x training_tokens 3-training-size.jsonl -o 3-training-size.png
    grep -E '"frontend": "(sam-pc|mfcc)"' 3-training-size.jsonl |
        vt-plot --x training_tokens --y accuracy,training_accuracy -o 4-training-and-test-accuracy.png
fi

if stage 5 "one vowel in each representation, clean and noisy"; then
    vt-copy --labels aa --limit 1 data/all.lst |
        vt-addnoise --snr clean,20 --snr-ref peak |
        vt-plot -q --type sam-mr,sam-sr,mfsc,mfcc,dft -o 5-spectrograms.png
fi

finish
