#!/usr/bin/env bash
# Makes the first table of docs/results.md: every front end, trained clean on train.lst and scored on
# test.lst, clean and at 10 dB in white noise and in babble of the training speakers.
# Usage: scripts/front-ends.sh HILLENBRAND LIBRISPEECH [DIR]      It goes on where it stopped.
set -euo pipefail
PATH=$(cd "$(dirname "$0")/../bin" && pwd):$PATH
types=${TYPES:-mel sam-pc sam-mr sam-sr lyon carfac gammatone pncc mfsc mfcc plp dft dft-fanty dctc formants}
# tdnn takes minutes for each, so it gets mel and the best of the others, with one network and a short schedule.
deep=${TDNN_TYPES:-mel sam-pc carfac pncc}
passes=${TDNN_PASSES:-6}
dir=${3:-exp/front-ends}

# The corpora's own lists, if they have them.
lists() {
    if [ -e "$2/test.lst" ]; then ln -sfn "$(cd "$2" && pwd)" "$dir/$1"; else vt-prep "$1" "$2" -o "$dir/$1" >&2; fi
}
mkdir -p "$dir"
lists hillenbrand "$1"
lists librispeech "$2"
cd "$dir"

# kept FILE COMMAND...: prints the command's output, which it keeps.
kept() {
    if [ ! -e "$1" ]; then "${@:2}" >"$1.partial" && mv "$1.partial" "$1"; fi
    cat "$1"
}

# scores CORPUS TYPE ARCH: three cells.
scores() {
    local front=() training=()
    [ "$3" = mlp ] || front=(--hop 0.01) training=(--set ensemble=1 --epochs "$passes")
    [ "$1 $3" != "librispeech tdnn" ] || front+=(--context)
    [ "$1 $3" != "hillenbrand tdnn" ] || training=(--set ensemble=1 --epochs $((4 * passes))) # it is a seventh as long
    vt-frontend -q --type "$2" ${front[@]+"${front[@]}"} "$1/train.lst" |
        vt-train -q --arch "$3" --holdout 0 ${training[@]+"${training[@]}"} -o "$1-$2-$3.h5" >&2 || return
    for input in "$1/test.lst" "$1-white.h5" "$1-babble.h5"; do
        vt-eval -q "$1-$2-$3.h5" "$input" | sed -nE '1s/^accuracy ([0-9.]+)%.*/ \1 |/p' | tr -d '\n' || return
    done
}

# cost TYPE: processor seconds of the whole command, for each hour of LibriSpeech.
cost() {
    local TIMEFORMAT='%U %S' hours
    hours=$(vt-info librispeech/train.lst | awk '$1 == "seconds" { print $2 / 3600 }')
    { time vt-frontend -q -j 1 --type "$1" librispeech/train.lst >/dev/null; } 2>&1 |
        awk -v hours="$hours" 'END { printf " %.0f |", ($1 + $2) / hours }'
}

for corpus in hillenbrand librispeech; do
    [ ! -e $corpus-babble.h5 ] || continue
    vt-addnoise --snr 10 $corpus/test.lst -o $corpus-white.h5
    vt-addnoise --snr 10 --type babble --babble-from $corpus/train.lst $corpus/test.lst -o $corpus-babble.h5
done

echo "| front end | classifier | careful: clean | white | babble | running: clean | white | babble | s an hour |"
echo "|:--|:--|--:|--:|--:|--:|--:|--:|--:|"
for arch in mlp tdnn; do
    [ $arch = mlp ] || types=$deep
    for type in $types; do
        printf "| \`%s\` | \`%s\` |" "$type" $arch
        for corpus in hillenbrand librispeech; do
            kept "$corpus-$type-$arch.txt" scores $corpus "$type" $arch
        done
        kept "$type-cost.txt" cost "$type"
        echo
    done
done
