#!/usr/bin/env bash
# Decides whether there is work, and where renewctl comes from. Without the output `bin`, there is none.
set -euo pipefail

output() { echo "$1=$2" >>"$GITHUB_OUTPUT"; }
sha256() { if command -v sha256sum >/dev/null; then sha256sum "$@"; else shasum -a 256 "$@"; fi; }

# A misspelt directory must not pass for one that no request touches.
if [ ! -d "$DIRECTORY" ]; then
  echo "::error::there is no directory $DIRECTORY"
  exit 1
fi

base=
if [ -n "$REQUEST_HEAD" ]; then
  # Gitea and Forgejo check out the request's own commit, and GitHub its trial merge.
  if [ "$(git rev-parse HEAD)" = "$REQUEST_HEAD" ]; then
    git checkout --quiet --detach "origin/$GITHUB_BASE_REF"
    git -c user.name=renewctl -c user.email=renewctl@invalid merge --quiet --no-ff --no-edit "$REQUEST_HEAD"
  fi
  base=$GITHUB_BASE_REF
  git branch --quiet --force "$base" HEAD^1
elif [ -n "$BEFORE" ] && git cat-file -e "$BEFORE^{commit}" 2>/dev/null; then
  base=$BEFORE
fi
output base "$base"

# Here and not in a `paths:` filter, under which a required check would never report.
watched=("$DIRECTORY")
while read -r path; do
  if [ -n "$path" ]; then watched+=("$path"); fi
done <<<"$PATHS"
if [[ -n $base && $COMMAND =~ ^(plan|validate|apply)$ ]] && git diff --quiet "$base" HEAD -- "${watched[@]}"; then
  echo "Nothing in ${watched[*]} has changed."
  exit 0
fi

bin=$RUNNER_TEMP/renewctl/bin
mkdir -p "$bin"
prefix=renewctl-journal-$(printf '%s\n' "$DIRECTORY" "$LABEL" | sha256 | cut -c1-16)-
output bin "$bin"
journal=${DIRECTORY%/}/.renewctl/journal.jsonl
output journal "${journal#./}"
output journal-prefix "$prefix"
output journal-key "$prefix$GITHUB_RUN_ID-$(date +%s)"

is_gitea=${GITEA_ACTIONS:-}${FORGEJO_ACTIONS:-}
# On Gitea the action may come from another server, where the same name has another owner.
if [[ -z $RELEASE_URL && -z $is_gitea && $ACTION_REF =~ ^v[0-9]+\.[0-9]+\.[0-9]+$ ]]; then
  RELEASE_URL=$GITHUB_SERVER_URL/$ACTION_REPOSITORY/releases/download/$ACTION_REF
fi
case $RUNNER_OS-$RUNNER_ARCH in
  Linux-X64) asset=renewctl-x86_64-unknown-linux-musl.tar.gz ;;
  Linux-ARM64) asset=renewctl-aarch64-unknown-linux-musl.tar.gz ;;
  macOS-X64) asset=renewctl-x86_64-apple-darwin.tar.gz ;;
  macOS-ARM64) asset=renewctl-aarch64-apple-darwin.tar.gz ;;
  Windows-X64) asset=renewctl-x86_64-pc-windows-msvc.zip ;;
  *) asset= ;;
esac
cd "$bin/.."
download() { curl --fail --silent --show-error --location --retry 3 --remote-name "$RELEASE_URL/$1"; }
if [[ -n $RELEASE_URL && -n $asset ]] && download SHA256SUMS && download "$asset"; then
  grep -F "$asset" SHA256SUMS | sha256 -c -
  if [[ $asset == *.zip ]]; then unzip -oq "$asset" -d bin; else tar -xzf "$asset" -C bin; fi
  exit 0
fi

echo "There is no release to download, so renewctl is built from source."
cd "$GITHUB_ACTION_PATH/../../.."
output source "$PWD"
# Only GitHub keeps what a branch has cached from the default branch's jobs.
if [[ -z $is_gitea || $COMMAND == plan ]]; then
  sources=$(find Cargo.toml Cargo.lock src -type f | LC_ALL=C sort | xargs cat | sha256 | cut -c1-32)
  output binary-key "renewctl-binary-$RUNNER_OS-$RUNNER_ARCH-$sources"
fi
