#!/usr/bin/env bash
# Makes the English model that comes with vtools, and scores it. See docs/english.md.
# Usage: run.sh [--stage N] [--dir DIR] CORPORA
#
# CORPORA is a folder that holds these, or links to them:
#   librispeech/    any subsets of LibriSpeech (openslr.org/12 and /31), up to all 960 hours
#   hillenbrand/    Hillenbrand's vowels, with train.lst and test.lst (vt-prep writes them)
#   common-voice/   English clips and their validated.tsv; never trained on
#   digits/         the Free Spoken Digit Dataset; never trained on
#
# It needs the extra 'english'. With a GPU and more speech, try for example
#   TRAINING_OPTIONS="--device cuda --set batch=256" HIDDEN=384 run.sh CORPORA
# Each hour of speech needs 0.8 GB of disk. Frames that do not fit in memory stay on disk.
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"
[ -n "$corpus" ] || { echo "usage: $0 [--stage N] [--dir DIR] CORPORA" >&2 && exit 2; }
python=${VTOOLS_PYTHON:-$recipe/../../.venv/bin/python}
# These LibriSpeech readers are scored, and so are never trained on.
test_readers=${TEST_READERS:-19,118,1088,1867,2416,4680,6848}

# train EPOCHS OPTION...: the settings that both rounds share.
train() {
    vt-train --holdout 0 --epochs "$1" --set batch=32 --set dropout=0.03 --set masks=0.08 \
        --set tilt=0.15 --set warp=0.04 --set tempo=0.2 --set short-cmn=0.5 --set pauses=0.04 \
        --set max-share=0.06 "${@:2}" ${more[@]+"${more[@]}"} >&2
}
distort() { "$python" "$recipe/distort.py" "aligned/$1" work/copies --clean "${@:2}"; }
frames() {
    vt-frontend -q --type mel --hop 0.01 --context --map work/labels.map work/tokens.lst -o work/frames.h5
    rm -r work/copies
}

if stage 1 "aligning the transcripts"; then
    for name in librispeech common-voice digits; do
        "$python" "$recipe/align.py" "$corpus/$name/" "aligned/$name"
    done
    mkdir -p aligned/test-readers
    for reader in ${test_readers//,/ }; do
        [ ! -e "aligned/librispeech/$reader" ] || cp -PR "aligned/librispeech/$reader" aligned/test-readers/
        rm -rf "aligned/librispeech/$reader"
    done
    "$python" "$recipe/hvd.py" "$corpus/hillenbrand/train.lst" aligned/hillenbrand
    for vowel in AA AE AH AO AW AY EH ER EY IH IY OW OY UH UW; do
        for stress in 0 1 2; do echo "$vowel$stress $(tr '[:upper:]' '[:lower:]' <<<$vowel)"; done
    done | sed 's/^AH0 ah/AH0 ax/' >work/labels.map
    for name in test-readers common-voice digits; do # the vowels with primary stress
        distort $name --copies 0 | grep -E '" [A-Z]{2}1 ' >"work/$name.lst"
    done
fi

if stage 2 "first round: read speech, with two distorted copies"; then
    distort librispeech --seed 1 --copies 2 >work/tokens.lst
    frames
    train 2 --arch tdnn --hidden "${HIDDEN:-192}" --set ensemble=1 --set cmn-prior=0.25 \
        --set rate=0.005 work/frames.h5 -o first.h5
fi

if stage 3 "second round: new copies, and careful vowels by men, women and children"; then
    distort librispeech --seed 2 --copies 2 >work/tokens.lst
    distort hillenbrand --seed 2 --copies 24 >>work/tokens.lst
    frames
    train 2 --init first.h5 --seed 1 --set rate=0.004 work/frames.h5 -o english.h5
    rm work/frames.h5
fi

if stage 4 "scores"; then
    "$python" "$recipe/score.py" english.h5 LibriSpeech=work/test-readers.lst \
        "Hillenbrand=$corpus/hillenbrand/test.lst" "Common Voice=work/common-voice.lst" \
        digits=work/digits.lst >scores.tsv
    "$python" "$recipe/finish.py" english.h5 scores.tsv
fi

finish
