#!/usr/bin/env bash
# How release 0.1.0 made the files here, in an empty folder. They are never made again.
set -euo pipefail
PYTHONPATH=$(dirname "$0") && export PYTHONPATH
vt-synth corpus --speakers 6 --sentences 2
cp corpus/synth01/synth01_1.wav sentence.wav
cp corpus/synth01/synth01_1.TextGrid sentence.TextGrid
train() { vt-train -q -j 1 --holdout 0 --labels iy,aa,uw,ae,er "${@:2}" -o "$1.h5"; }
vt-frontend --type plp corpus/train.lst -o plp
for arch in mlp bpp bpp2 artic; do train $arch --arch $arch --hidden 4 --epochs 30 plp; done
for arch in gauss lda; do vt-segfeat --type centre plp | train $arch --arch $arch; done
train conv --arch conv --set ensemble=2 --set width=4 --hidden 8 --epochs 60 corpus/train.lst
vt-frontend --type mel,pitch --hop 0.01 --context corpus/train.lst | train tdnn --arch tdnn \
    --hidden 12 --set filters=4 --set blocks=2 --set reach=0.11 --set batch=8 --epochs 60
for arch in means patches middles; do train $arch --arch $arch --context corpus/train.lst; done
for arch in mlp bpp bpp2 artic gauss lda conv tdnn means patches middles; do
    vt-predict $arch.h5 sentence.wav --labels vowels --top 3 | sed "s#$PWD/##" >$arch.tsv
done
vt-predict tdnn.h5 sentence.wav --find | sed "s#$PWD/##" >found.tsv
vt-synth word --speakers 1
vt-addnoise --snr 20 word/synth01/synth01_iy1.wav -o audio.h5
vt-frontend --type plp,level --hop 0.02 --context --labels vowels sentence.wav -o frames.h5
vt-segfeat frames.h5 -o vectors.h5
vt-predict lda.h5 sentence.wav --labels vowels -o predictions.h5 >/dev/null
vt-formants --context --labels vowels sentence.wav >formants.csv
rm -r corpus word plp
