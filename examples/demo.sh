#!/usr/bin/env bash
# The main pipeline on the built-in corpus. Its figures are synthetic.
set -euo pipefail
PATH=$(cd "$(dirname "$0")/../bin" && pwd):$PATH
mkdir -p exp/demo
cd exp/demo
set -v

vt-synth corpus
vt-frontend --type sam-pc corpus/train.lst | vt-train --arch bpp
vt-eval model.h5 corpus/test.lst | vt-confusion --plot confusion.png
vt-addnoise --type white --snr 10 corpus/test.lst | vt-eval model.h5 --json

# The picture is exp/demo/confusion.png.
