#!/bin/bash
# Two Syncthing instances on 127.0.0.1 carry a shared folder. Each gets its whole configuration
# before its first start, with everything off that could reach another host.
# shellcheck source-path=SCRIPTDIR
. "$(dirname "$0")/common.sh"
need syncthing

first_port=${PORT:-22741}
declare -A port=([ana]=$first_port [ben]=$((first_port + 1))) id=()
pids=()

stop_carrier() {
    if [ ${#pids[@]} != 0 ]; then
        kill "${pids[@]}"
        wait "${pids[@]}" || true
    fi
    pids=()
}
trap 'stop_carrier; rm -rf "$work"' EXIT

start_carrier() {
    for site in ana ben; do
        STNOUPGRADE=1 syncthing serve --home "$work/home-$site" --no-browser --no-restart \
            --no-upgrade --no-default-folder >>"$work/syncthing-$site.log" 2>&1 &
        pids+=($!)
    done
}

configure() {
    cat >"home-$1/config.xml" <<END
<configuration version="36">
  <folder id="shared" path="$work/shared-$1" type="sendreceive" rescanIntervalS="1" fsWatcherEnabled="false">
    <device id="${id[ana]}"/>
    <device id="${id[ben]}"/>
  </folder>
  <device id="${id[ana]}"><address>tcp://127.0.0.1:${port[ana]}</address></device>
  <device id="${id[ben]}"><address>tcp://127.0.0.1:${port[ben]}</address></device>
  <gui enabled="false"/>
  <options>
    <listenAddress>tcp://127.0.0.1:${port[$1]}</listenAddress>
    <globalAnnounceEnabled>false</globalAnnounceEnabled>
    <localAnnounceEnabled>false</localAnnounceEnabled>
    <announceLANAddresses>false</announceLANAddresses>
    <relaysEnabled>false</relaysEnabled>
    <natEnabled>false</natEnabled>
    <stunKeepaliveStartS>0</stunKeepaliveStartS>
    <autoUpgradeIntervalH>0</autoUpgradeIntervalH>
    <urAccepted>-1</urAccepted>
    <crashReportingEnabled>false</crashReportingEnabled>
    <startBrowser>false</startBrowser>
    <reconnectionIntervalS>5</reconnectionIntervalS>
  </options>
</configuration>
END
}

await_carrier() {
    for _ in $(seq 120); do
        if diff -r -x .stfolder shared-ana shared-ben >/dev/null 2>&1; then return; fi
        sleep 1
    done
    tail -n 20 syncthing-*.log >&2
    fail "Syncthing did not make the folders alike"
}

# Exit 3 is in order while files are on their way.
sync_meanwhile() {
    "$XYLEM" -C "$1" sync >>log 2>&1 || [ $? = 3 ] || fail "sync in $1"
}

settle() {
    for site in ana ben ana ben; do
        await_carrier
        at $site sync
    done
    await_carrier
}

for site in ana ben; do
    mkdir -p "shared-$site/.stfolder"
    # This only writes keys and a configuration, which is replaced below.
    syncthing generate --home "home-$site" --no-default-folder --skip-port-probing >>log 2>&1
    id[$site]=$(syncthing serve --home "home-$site" --device-id)
done
configure ana
configure ben
start_carrier

start_project ana
at ana push "$work/shared-ana"
await_carrier
at . clone shared-ben ben --name ben

# Both edit and sync while the carrier is at work.
words=()
for round in $(seq 10); do
    for site in ana ben; do
        append $site "$site$round"
        words+=("$site$round")
        sync_meanwhile $site
    done
    sleep 0.5
done
settle
alike ana ben "${words[@]}"

# Both change one value and compact while the carrier is down.
stop_carrier
for site in ana ben; do
    edit $site "s/n=\"1\"/n=\"$site\"/"
    append $site "$site-offline"
    at $site sync
    at $site gc
done
start_carrier
settle
at . clone shared-ben cy --name cy
alike ana ben "${words[@]}" ana-offline ben-offline
alike ana cy
at ana check
at ben check
[ "$("$XYLEM" -C ana conflicts --json | grep -o '"versions"' | wc -l)" = 1 ] || fail "expected one conflict"
[ -z "$(find shared-ana shared-ben -name '*sync-conflict*')" ] || fail "Syncthing made a conflict copy"
echo "$(syncthing --version | cut -d' ' -f1,2): passed"
