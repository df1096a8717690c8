#!/usr/bin/env bash
# The most accurate system here: an ensemble of small convolutional networks on mel and pitch.
# Usage: run.sh [--stage N] [--dir DIR] [CORPUS]      Set SEEDS="0 1 2" to repeat each run.
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"
seeds=${SEEDS:-0}
features() { vt-frontend -q --type mel,pitch "$@" | vt-segfeat --type patch; }
many=(--arch conv --set ensemble=2 work/many.h5) # two networks, as each has ten times the tokens

if stage 1 "clean tokens, many conditions to train in, and fresh noise to test in"; then
    prepare
    features data/all.lst >work/clean.h5
    {
        vt-addnoise --snr clean,20,10,5,0,-3 data/all.lst
        babble --snr 15,10,5 data/all.lst
        vt-addnoise --reverb 0.4 data/all.lst
    } | features >work/many.h5
    vt-addnoise --seed 1 --snr 10 data/all.lst | features >work/white10.h5
    vt-addnoise --seed 1 --snr 0 data/all.lst | features >work/white0.h5
    babble --seed 1 --snr 10 data/all.lst | features >work/babble10.h5
    vt-addnoise --seed 1 --type pink --snr 10 data/all.lst | features >work/pink10.h5 # never trained on
fi

if stage 2 "trained and tested on clean speech"; then
    for seed in $seeds; do
        xval --arch conv --seed "$seed" --tag "seed=$seed" --by fold work/clean.h5 -o work/predictions.h5
    done >1-clean.jsonl
    vt-confusion work/predictions.h5 --plot 1-clean.png >/dev/null
fi

if stage 3 "one model for every condition"; then
    for seed in $seeds; do
        xval "${many[@]}" --seed "$seed" --tag "seed=$seed" \
            --test=work/{clean,white10,babble10,white0,pink10}.h5 | sed 1d
    done >2-trained-in-many-conditions.jsonl
fi

if stage 4 "apart, since listeners had no such help: each speaker's mean taken away"; then
    xval --arch conv --normalise speaker work/clean.h5 >3-speakers-normalised.json
fi

if stage 5 "a model to keep, which labels new recordings with vt-predict"; then
    vt-train -q "${many[@]}" --holdout 0 ${more[@]+"${more[@]}"} -o model.h5
fi

finish
