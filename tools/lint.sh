# Sourced by `./run lint`, in the checkout's root. Runs every check, then fails if any did.

failed=()
check() {
    echo "== $1"
    "${@:2}" || failed+=("$1")
}

# From the folder of links, the checkout has its import name. On PYTHONPATH, mypy would take it for a library.
types() (
    cd "$links"
    env -u PYTHONPATH "$venv/bin/mypy" --config-file "$root/pyproject.toml" --cache-dir "$root/.mypy_cache" \
        --package tower_spotter
)

shipped=(__init__.py plugin processing)
check "ruff" "$venv/bin/ruff" check .
check "formatting" "$venv/bin/ruff" format --check .
check "mypy" types
check "Python 3.9" "$venv/bin/vermin" --target=3.9- --violations --no-tips --processes=1 "${shipped[@]}"
check "Qt 6 spellings" "$venv/bin/python" tools/check_spellings.py "${shipped[@]}"
check "Bandit" "$venv/bin/bandit" --quiet --recursive "${shipped[@]}"

if [ ${#failed[@]} != 0 ]; then
    printf 'Failed: %s\n' "${failed[@]}" >&2
    exit 1
fi
echo "All checks passed."
