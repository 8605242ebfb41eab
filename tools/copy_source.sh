#!/bin/sh
# Copies the files of the checkout that git does not ignore to a new folder.
set -eu
mkdir "$1"
(cd "$(dirname "$0")/.." && git ls-files -z --cached --others --exclude-standard | xargs -0 tar -c) |
    tar -x -C "$1"
