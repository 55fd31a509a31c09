#!/usr/bin/env bash
# chroot.sh RELEASE [ARGS]: runs `./run test ARGS` on a copy of the checkout in a chroot of that Debian release.
set -euo pipefail

root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
source "$root/tools/install.sh"

# Mounts are made in a private namespace, so they vanish with this script however it ends.
if [ "${1:-}" != --unshared ]; then
    need_packages debootstrap debian-archive-keyring ca-certificates python3-pip
    as_root env XDG_CACHE_HOME="$(dirname "$cache")" HOME="$HOME" \
        unshare --mount --propagation private bash "$root/tools/chroot.sh" --unshared "$@"
    exit
fi
release=$2
shift 2
jail=$cache/debian-$release

debian_mirror() {
    local codename
    codename=$(. /etc/os-release && echo "$VERSION_CODENAME")
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Codename: $codename" | sed -n 1p
}

# This machine's proxies, certificates and pip index, as variables for the chroot.
network_settings() {
    /usr/bin/python3 -I -m pip config list |
        sed -nE "s/^(global|install|:env:)\.(index-url|proxy|trusted-host|timeout)='(.*)'$/PIP_\U\2\E=\3/p" |
        sed -E 's/^(PIP_[A-Z]+)-/\1_/'
    env | grep -iE '^(https?|ftp|all|no)_proxy=' || true
    printf '%s=/run/certificates.crt\n' PIP_CERT SSL_CERT_FILE
}

bootstrap() {
    local mirror proxy=
    [ -n "$(debian_mirror)" ] || apt-get -qq update || true
    mirror=$(debian_mirror)
    [ -n "$mirror" ] || { echo "apt has no source for Debian itself to take $release from." >&2; exit 1; }
    eval "$(apt-config shell proxy Acquire::http::Proxy)"
    echo "Setting up Debian $release in $jail"
    rm -rf --one-file-system "$jail"
    # Every recent release is made by sid's script, and an older debootstrap has no link to it for a newer release.
    http_proxy=${http_proxy:-$proxy} debootstrap --variant=minbase --include=ca-certificates \
        "$release" "$jail" "$mirror" /usr/share/debootstrap/scripts/sid >"$jail.log" 2>&1 ||
        { tail "$jail.log" >&2; exit 1; }
    echo force-unsafe-io >"$jail/etc/dpkg/dpkg.cfg.d/unsafe-io"
    # Installing PostgreSQL must not start a server; the tests start their own.
    printf '#!/bin/sh\nexit 101\n' >"$jail/usr/sbin/policy-rc.d"
    chmod +x "$jail/usr/sbin/policy-rc.d"
}

mount_jail() {
    mount -t proc proc "$jail/proc"
    mount --rbind /dev "$jail/dev"
    mount -t tmpfs tmpfs "$jail/run"
    mount -t tmpfs tmpfs "$jail/tmp"
    cp --dereference --remove-destination /etc/resolv.conf /etc/hosts "$jail/etc/"
    cat /etc/ssl/certs/ca-certificates.crt ${SSL_CERT_FILE:+"$SSL_CERT_FILE"} ${PIP_CERT:+"$PIP_CERT"} \
        $(/usr/bin/python3 -I -m pip config get global.cert 2>/dev/null) >"$jail/run/certificates.crt"
    {
        apt-config dump | grep -E '^Acquire::(https?::Proxy|Check-Date|Check-Valid-Until|Retries)' || true
        echo 'Acquire::https::CaInfo "/run/certificates.crt";'
    } >"$jail/run/apt.conf"
    mkdir "$jail/tmp/tower-spotter"
    tar -C "$root" -c --exclude=./.git --exclude=./demo --exclude=./dist --exclude='.*_cache' --exclude=__pycache__ . |
        tar -C "$jail/tmp/tower-spotter" -x
}

in_jail() {
    local settings
    mapfile -t settings < <(network_settings)
    env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 TERM="${TERM:-dumb}" APT_CONFIG=/run/apt.conf \
        "${settings[@]}" chroot "$jail" /tmp/tower-spotter/run "$@"
}

# The mark is absent while anything is being installed, so a chroot that was left half-built is redone.
exec 9>"$jail.lock"
flock 9
[ -e "$jail/ready" ] || bootstrap
mount_jail
needs=$(cat "$root/run" "$root/tools/requirements.txt" | fingerprint)
if [ "$(cat "$jail/ready" 2>/dev/null)" != "$needs" ]; then
    rm -f "$jail/ready"
    in_jail test --version
    echo "$needs" >"$jail/ready"
fi
exec 9>&-

in_jail test "$@"
