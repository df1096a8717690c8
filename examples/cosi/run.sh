#!/usr/bin/env bash
# Cosi, Bengio and De Mori (1990): an ear model, articulatory features, and sounds never trained on.
# Usage: run.sh [--stage N] [--dir DIR] [HILLENBRAND_OR_TIMIT]
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"
ten=iy,ih,eh,ae,ah,uw,uh,ao,aa,er
# The paper updates after every token. Updating after every 16 is far quicker.
cosi=(--preset cosi --set batch=16 --set rate=0.5)

if stage 1 "ten frames across each of the ten vowels"; then
    prepare
    for type in sam-sr mfsc; do
        vt-frontend --type "$type" data/all.lst -o "work/$type-frames.h5"
        vt-segfeat --type interp --labels $ten "work/$type-frames.h5" -o "work/$type-ten.h5"
    done
fi

if stage 2 "the ear model against mel"; then
    for type in sam-sr mfsc; do
        xval "${cosi[@]}" "work/$type-ten.h5" -o "work/$type.h5"
    done >1-ear-model-against-mel.jsonl
    vt-compare --json work/sam-sr.h5 work/mfsc.h5 >1-ear-model-against-mel.json
fi

if stage 3 "place, manner and tenseness, and the four decoders"; then
    for decoder in strict gravity smoothed learned; do
        xval --arch artic "${cosi[@]}" --decoder $decoder work/sam-sr-ten.h5 -o "work/$decoder.h5"
    done >2-features-and-decoders.jsonl
    vt-plot --kind dots 2-features-and-decoders.jsonl -o 2-features-and-decoders.png
    vt-compare --json work/{gravity,strict}.h5 >2-features-and-decoders.json
fi

if stage 4 "diphthongs that the networks never met, among all the vowels"; then
    xval --arch artic "${cosi[@]}" --decoder trajectory work/sam-sr-frames.h5 >3-unseen-diphthongs.json
    vt-plot 3-unseen-diphthongs.json -o 3-unseen-diphthongs.png
fi

if stage 5 "their trajectories, for speakers that the model never met"; then
    vt-frontend --type sam-sr --labels $ten data/train.lst |
        vt-train -q --arch artic "${cosi[@]}" --holdout 0 -o work/model.h5 >/dev/null
    vt-predict -q work/model.h5 data/test.lst --labels ey,ow,ay,oy,aw,iy,aa,uw --trajectory -o work/tracks.h5 >/dev/null
    vt-plot work/tracks.h5 -o 4-trajectories.png
fi

finish
