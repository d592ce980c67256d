#!/usr/bin/env bash
# Writes a sample of the format that this build uses into a new directory: make.sh XYLEM DIRECTORY
# Run it once for each new format version. A released sample is never made again.
set -euo pipefail
xylem=$(realpath "$1")
mkdir "$2"
sample=$(realpath "$2")
scratch=$(mktemp -dt xylem-sample.XXXX)
trap 'rm -rf "$scratch"' EXIT
export HOME=$scratch XDG_CONFIG_HOME=$scratch

as() { (cd "$1" && USER=$1 "$xylem" --quiet "${@:2}"); }

project() {
    mkdir -p "$scratch/$1"/{ana,bob,late} "$sample/$1"
    cd "$scratch/$1"
    cat >ana/trees.xml <<'XML'
<trees>
  <tree id="oak"><note>A tall tree with lobed leaves.</note></tree>
  <tree id="elm"><note>Grows by rivers.</note></tree>
  <tree id="ash"><note>Its wood is pale.</note></tree>
  <tree id="yew"><note>Lives for very long.</note></tree>
</trees>
XML
    { echo '<rows>' && seq -f '  <row n="%g">the same few words in each of the rows</row>' 10000 && echo '</rows>'; } >ana/rows.xml
    printf '<?xml version="1.0" encoding="UTF-16"?>\r\n<p>木</p>\r\n' | iconv -t UTF-16 >ana/wide.xml
    printf '<words><t>one</t><t>two</t><t>three</t></words>\n' >ana/words.xml
    printf '<gpx><wpt lat="1" lon="2"><name>Oak</name></wpt></gpx>\n' | gzip -n >ana/walk.gpx.gz
    printf 'first line\n' >ana/notes.txt
    printf '\0\1\2\3' >ana/leaf.bin
    as ana init "${@:2}"
    as ana push ../folder
    as bob clone ../folder .

    # Rival words, a deletion against an edit, a move, a reformat, a file renamed and a name replaced.
    sed -i 's/tall/great/; s/rivers/roads/' ana/trees.xml
    sed -i 's/^  /\t/' ana/rows.xml
    sed -i 's/tall/mighty/; /"elm"/d; /"ash"/{h;d}; /"yew"/G' bob/trees.xml
    sed -i 's/t>/term>/g' ana/words.xml
    sed -i 's|</words>|<t>four</t>&|' bob/words.xml
    mv bob/notes.txt bob/field.txt
    as bob sync
    as ana sync
    as ana gc
    as bob sync

    # Bob's second save reaches Ana before his first, so it waits.
    cp -r folder before
    sed -i 's/pale/white/' bob/trees.xml
    as bob push
    for file in folder/*.xyl; do [ -e "before/${file##*/}" ] || cp "$file" late; done
    sed -i 's/very long/centuries/' bob/trees.xml
    as bob push
    for file in late/*; do rm "folder/${file##*/}"; done
    as ana pull || [ $? = 3 ]

    # A save that is not sent yet, and can be undone.
    echo 'second line' >>ana/field.txt
    as ana commit -m 'Not sent'
    (cd ana && "$xylem" conflicts --json) >"$sample/$1/conflicts.json"
    mv ana/.xylem "$sample/$1/hidden"
    rm ana/rows.xml # The test writes it again.
    mv ana "$sample/$1/files"
    mv folder late "$sample/$1"
}

project plain
XYLEM_PASSPHRASE='sample passphrase' project encrypted --encrypt
