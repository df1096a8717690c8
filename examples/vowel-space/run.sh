#!/usr/bin/env bash
# From recordings and TextGrids to formants and vowel charts; and formants against the ear models.
# Usage: run.sh [--stage N] [--dir DIR] [CORPUS]
# Set TYPES for other front ends, DOUBTFUL for more spectrograms, and TIER or LABELS as in own-corpus.
# shellcheck source=examples/common.sh
. "$(dirname "$0")/../common.sh"
types=${TYPES:-sam-pc lyon carfac gammatone pncc mfcc}

# rows COLUMN...: those columns of the table of formants, with tabs between.
rows() {
    awk -v wanted="$*" '{
        parts = split($0, part, "\""); line = ""
        for (i = 1; i <= parts; i++) { if (i % 2) gsub(/,/, "\t", part[i]); line = line part[i] }
        cells = split(line, cell, "\t")
        if (NR == 1) { for (i = 1; i <= cells; i++) at[cell[i]] = i; next }
        count = split(wanted, name, " ")
        for (i = 1; i <= count; i++) printf "%s%s", cell[at[name[i]]], (i < count ? "\t" : "\n")
    }' 5-the-table.csv
}

if stage 1 "lists, and the table of formants"; then
    prepare
    context=--context
    [ -z "$corpus" ] || [ -n "$(find -L "$corpus" -iname '*.textgrid' -print -quit)" ] || context=""
    vt-formants $context data/all.lst -o work/formants.h5 >5-the-table.csv
fi

if stage 2 "vowel charts"; then
    vt-formants -q --scale lobanov data/all.lst -o work/lobanov.csv
    rows speaker | sort -u | awk 'NR <= 36' >work/speakers.txt
    for name in 1-all-speakers-normalised.png work/chart.pdf; do
        vt-plot -q --kind vowels --ipa work/lobanov.csv -o "$name"
    done
    vt-plot -q --kind vowels --ipa --by speaker --speakers work/speakers.txt 5-the-table.csv \
        -o 2-each-speaker.png
fi

if stage 3 "the most doubtful tokens, each under the ceiling that it was measured with"; then
    rm -f 3-doubtful-token-*.png
    rows doubt start end ceiling recording | awk -F '\t' '$4 != ""' | LC_ALL=C sort -rn |
        awk -F '\t' -v most="${DOUBTFUL:-4}" 'NR <= most { print NR, ($2 > 0.1 ? $2 - 0.1 : 0), $3 + 0.1, $4, $5 }' |
        while read -r rank start end ceiling recording; do
            vt-plot -q data/all.lst --recording "$recording" --start "$start" --end "$end" \
                --type formants --set "ceiling=$ceiling" -o "3-doubtful-token-$rank.png"
        done
fi

if stage 4 "formants and the ear models, as input to one classifier"; then
    {
        xval work/formants.h5 --tag system=formants
        for type in $types; do
            vt-frontend -q --type "$type" data/all.lst | xval --tag "system=$type"
        done
    } >4-formants-and-ear-models.jsonl
    vt-plot --kind dots 4-formants-and-ear-models.jsonl -o 4-formants-and-ear-models.png
fi

finish
