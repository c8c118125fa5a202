#!/usr/bin/env bash
# Runs one of the action's commands.
set -eo pipefail
renewctl=$BIN/renewctl
cd "$DIRECTORY"
read -r -a options <<<"${ARGUMENTS//$'\n'/ }"

case $COMMAND in
  plan)
    plan=$RUNNER_TEMP/renewctl-plan.json
    rm -f "$plan" "$plan.failed"
    # A plan that is blocked or over a limit exits 1. It gets its comment, and so does an error.
    "$renewctl" plan ${BASE:+--base "$BASE"} --forecast --out "$plan" "${options[@]}" || status=$?
    if [ -f "$plan" ]; then "$renewctl" show "$plan" --format markdown >>"$GITHUB_STEP_SUMMARY"; fi
    "$renewctl" comment "$plan" --label="$LABEL"
    exit "${status:-0}"
    ;;
  apply)
    if [ "$RETRY_UNKNOWN" = true ]; then options+=(--retry-unknown); fi
    if [ "$GITHUB_EVENT_NAME" = push ]; then options+=(--report); fi
    if [ -n "$DIGEST" ]; then options+=(--expect "$DIGEST"); else options+=(--reviewed --allow-routine); fi
    exec "$renewctl" apply --label="$LABEL" "${options[@]}"
    ;;
  validate) exec "$renewctl" validate "${options[@]}" ;;
  routine) exec "$renewctl" apply --allow-routine "${options[@]}" ;;
  drift) exec "$renewctl" plan --detailed-exitcode --fail-on-warning "${options[@]}" ;;
  check) exec "$renewctl" check ${NOTIFY:+--notify "$NOTIFY"} "${options[@]}" ;;
  *)
    echo "::error::the command is plan, validate, apply, routine, drift or check, not $COMMAND"
    exit 1
    ;;
esac
