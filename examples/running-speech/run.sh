#!/usr/bin/env bash
# Vowels in sentences: named in quiet and in noise, and found in bare recordings.
# Usage: run.sh [--stage N] [--dir DIR] [LIBRISPEECH_OR_A_FOLDER_WITH_TEXTGRIDS]
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"
talkers=(--type babble --babble-from data/train.lst)
train() { vt-train -q --arch tdnn --context --holdout 0 "$@" ${more[@]+"${more[@]}"} >&2; }

# score MODEL: with fresh noise, and babble of the training speakers, whom no score counts.
score() {
    local options=(-q --json --tag "system=$1" "$1.h5")
    vt-eval "${options[@]}" --find data/test.lst
    vt-addnoise --seed 1 --snr 10 data/test.lst | vt-eval "${options[@]}"
    vt-addnoise --seed 1 --snr 10 "${talkers[@]}" data/test.lst | vt-eval "${options[@]}"
    vt-addnoise --seed 1 --snr 10 --type pink data/test.lst | vt-eval "${options[@]}"
}

if stage 1 "lists"; then
    synth_sentences=4 prepare
fi

if stage 2 "trained on clean speech"; then
    train data/train.lst -o clean.h5
    score clean >1-trained-clean.jsonl
    vt-eval -q clean.h5 data/test.lst --find >1-trained-clean.txt
fi

if stage 3 "trained in noise too"; then
    {
        vt-addnoise --snr clean,15,5 data/train.lst
        vt-addnoise --snr 10 "${talkers[@]}" data/train.lst
    } | train -o noisy.h5
    score noisy >2-trained-in-noise.jsonl
    cat 1-trained-clean.jsonl 2-trained-in-noise.jsonl | vt-plot --kind dots -o 2-trained-in-noise.png
fi

if stage 4 "one sentence, with its true phones and those found"; then
    vt-copy -q --limit 1 --context data/test.lst -o work/true.h5
    vt-predict -q clean.h5 work/true.h5 --find --to textgrid >work/found.TextGrid
    vt-plot -q work/true.h5 work/found.TextGrid --type mel --end 3 -o 3-one-sentence.png
fi

finish
