#!/bin/bash
# FAT32 and exFAT images, each as the shared folder and as a working copy. Mounting needs root.
# It tries the kernel's driver, then FUSE, then copies through the image with mtools, and says which.
# shellcheck source-path=SCRIPTDIR
. "$(dirname "$0")/common.sh"
need dosfstools exfatprogs exfat-fuse fusefat mtools

mnt=$work/mnt
loop=
driver=

unplug() {
    if mountpoint -q "$mnt"; then as_root umount "$mnt"; fi
    if [ -n "$loop" ]; then as_root losetup -d "$loop"; fi
    loop=
}
trap 'unplug; rm -rf "$work"' EXIT

plug() {
    local owner
    owner=uid=$(id -u)
    case $driver in
    kernel) as_root mount -t "$format" -o "loop,$owner" "$image" "$mnt" ;;
    exfat-fuse) loop=$(as_root losetup --find --show "$image") && as_root mount.exfat-fuse -o "$owner" "$loop" "$mnt" ;;
    fusefat) fusefat -o rw+ "$image" "$mnt" ;;
    mtools) mcopy -s -m -i "$image" :: "$mnt" ;;
    esac >>"$work/log" 2>&1
}

# Carries the stick to another machine, which forgets all that was only in memory.
replug() {
    if [ "$driver" = mtools ]; then
        make_image
        mcopy -s -m -i "$image" "$mnt"/* ::
        rm -r "${mnt:?}"/*
    fi
    unplug
    plug
}

make_image() {
    rm -f "$image"
    truncate -s 64M "$image"
    "mkfs.$format" "${options[@]}" "$image" >>"$work/log"
}

# Some drivers mount and then garble files, whichever program writes them.
keeps_files() {
    mkdir -p "$mnt/probe/inner" &&
        head -c 3000000 /dev/urandom >"$work/probe" &&
        cp "$work/probe" "$mnt/probe/inner/.new" &&
        echo old >"$mnt/probe/Ñandú file" &&
        echo over >"$mnt/probe/Ñandú file" &&
        mv "$mnt/probe/inner/.new" "$mnt/probe/Ñandú file" &&
        replug && cmp "$work/probe" "$mnt/probe/Ñandú file" && rm -r "$mnt/probe"
}

as_shared_folder() {
    start_project ana
    at ana push "$mnt/shared"
    replug
    at . clone "$mnt/shared" ben --name ben
    for round in 1 2 3; do
        for site in ana ben; do
            append $site "$site$round"
            edit $site "s/n=\"[^\"]*\"/n=\"$site$round\"/"
        done
        for site in ana ben ana; do
            at $site sync
            replug
        done
    done
    at ben gc
    replug
    at ana check
    at . clone "$mnt/shared" cy --name cy
    alike ana ben ana1 ben1 ana2 ben2 ana3 ben3
    alike ana cy
}

as_working_copy() {
    local copy=$mnt/copy status=0
    at . clone "$mnt/shared" "$copy" --name dee
    # Saves of one size, closer together than the disk's clock can tell.
    for word in aaa bbb ccc; do
        edit "$copy" "s/\(id=\"a\"[^>]*>\)[a-z]*/\1$word/"
        at "$copy" sync
    done
    replug
    append "$copy" replugged
    at "$copy" sync
    mv ana/photo.bin ana/Photo.bin
    at ana sync
    at "$copy" sync
    alike ana "$copy" ccc replugged
    if [ "$driver" != mtools ]; then
        echo 'another file' >ana/LIST.xml
        echo 'a question' >'ana/what?.txt'
        at ana sync
        "$XYLEM" -C "$copy" sync >held 2>&1 || status=$?
        [ $status = 3 ] || fail "names that the disk cannot hold gave exit $status"
        for name in LIST.xml 'what?.txt'; do
            grep -qF "$name" held || fail "$name was not reported"
        done
        cmp ana/list.xml "$copy/list.xml"
        at ana sync
        rm ana/LIST.xml 'ana/what?.txt' || fail "a delete was sent"
        at ana sync
        at "$copy" sync
    fi
    at "$copy" check
    alike ana "$copy"
}

export LC_ALL=C.UTF-8
for format in vfat exfat; do
    mkdir -p "$work/$format" "$mnt"
    cd "$work/$format"
    image=$PWD/image
    options=()
    drivers=(kernel exfat-fuse)
    if [ $format = vfat ]; then
        options=(-F 32)
        drivers=(kernel fusefat mtools)
    fi
    for driver in "${drivers[@]}" none; do
        [ "$driver" != none ] || fail "nothing here can mount $format"
        make_image
        if plug && keeps_files 2>>"$work/log"; then break; fi
        echo "$format: $driver does not mount it, or fails with plain cp and mv"
        unplug
    done
    as_shared_folder
    as_working_copy
    unplug
    "fsck.$format" -n "$image" >>"$work/log" || fail "fsck finds the $format image damaged"
    rm -rf "$mnt"
    echo "$format through $driver: passed as the shared folder and as a working copy"
done
