# Sourced by ./run and tools/chroot.sh: installs what a command needs and skips what is already there.
# Everything lives outside the checkout, because a checkout may sit in QGIS's plugins folder.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/tower-spotter
mkdir -p "$cache"

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo --preserve-env "$@"; fi
}

fingerprint() { sha256sum | cut -c1-12; }

has_packages() {
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed)" = $# ]
}

# need_packages NAME...: Debian packages.
need_packages() {
    has_packages "$@" && return
    (
        flock 9
        has_packages "$@" && exit
        echo "Installing $*"
        # An unrelated source that cannot be reached must not stop the install.
        as_root apt-get -qq update || true
        as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get -qq -o DPkg::Lock::Timeout=600 install --no-install-recommends "$@" >/dev/null
    ) 9>"$cache/apt.lock" >&2
}

# need_venv REQUIREMENTS [VENV OPTION...]: sets $venv. New pins give a new venv, so one in use is never altered.
need_venv() {
    venv=$cache/venv-$({ cat "$1"; readlink -f /usr/bin/python3; } | fingerprint)
    [ -e "$venv/ready" ] && return
    need_packages python3-venv ca-certificates
    (
        flock 9
        [ -e "$venv/ready" ] && exit
        echo "Creating $venv"
        /usr/bin/python3 -m venv --clear "${@:2}" "$venv"
        "$venv/bin/python" -I -m pip install --quiet --no-compile --requirement "$1"
        touch "$venv/ready"
    ) 9>"$venv.lock" >&2
}
