# Plans merge requests, applies what was reviewed, and watches the account on a schedule.
# Copy to .gitlab-ci.yml, or include it there. The config is in infra/; renewctl's
# docs/pull-requests.md lists the variables.

# By default a newer pipeline also cancels an apply that is waiting for its turn.
workflow:
  auto_cancel:
    on_new_commit: interruptible

.renewctl:
  # The jobs are in the stage `test` and wait for no other. If your `stages` lack that one, add
  # `.renewctl: {stage: ONE_OF_YOURS}` to your own file.
  needs: []
  image: rust:1
  timeout: 1h # the OIDC token lasts as long
  id_tokens:
    TENCENTCLOUD_ASSUME_ROLE_WEB_IDENTITY_TOKEN:
      aud: sts.tencentcloudapi.com
  variables:
    TENCENTCLOUD_ASSUME_ROLE_ARN: $RENEWCTL_PLAN_ROLE
    GIT_DEPTH: "0" # for the base, and any newer commit
    RENEWCTL_INSTALL: /tmp/renewctl # outside the project, where no cache is unpacked
  before_script:
    - export PATH="$RENEWCTL_INSTALL/bin:$PATH"
    # A release is quick to fetch, and a cached binary could be another version.
    - if [ -n "${RENEWCTL_RELEASE_URL:-}" ]; then rm -f "$RENEWCTL_INSTALL/bin/renewctl"; fi
    - |
      if ! command -v renewctl; then
        (
          set -e
          # From outside, so that the repository's own Rust settings play no part.
          cd "$(mktemp -d)"
          asset=renewctl-$(uname -m)-unknown-linux-musl.tar.gz
          download() { curl --fail --silent --show-error --location --retry 3 --remote-name "$RENEWCTL_RELEASE_URL/$1"; }
          if [ -n "${RENEWCTL_RELEASE_URL:-}" ] && download SHA256SUMS && download "$asset"; then
            grep -F "$asset" SHA256SUMS | sha256sum -c -
            mkdir -p "$RENEWCTL_INSTALL/bin"
            tar -xzf "$asset" -C "$RENEWCTL_INSTALL/bin"
          else
            cargo install --locked --root "$RENEWCTL_INSTALL" \
              --git "$RENEWCTL_GIT_URL" --rev "$RENEWCTL_GIT_COMMIT"
          fi
        )
      fi

renewctl-plan:
  extends: .renewctl
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
      changes: ["infra/**/*"]
  interruptible: true
  variables:
    RENEWCTL_INSTALL: $CI_PROJECT_DIR/.renewctl-install
  # Only here: a job on the default branch must not run a binary that another branch could have cached.
  cache:
    key: renewctl-binary-$RENEWCTL_GIT_COMMIT
    paths: [.renewctl-install]
    when: always
  script:
    - plan="$CI_PROJECT_DIR/renewctl-plan.json"
    - base="$CI_MERGE_REQUEST_TARGET_BRANCH_NAME"
    # Only a merged results pipeline has checked out the merge's result.
    - |
      if [ "$CI_MERGE_REQUEST_EVENT_TYPE" = detached ]; then
        git fetch --quiet origin "refs/heads/$base"
        git checkout --quiet --detach FETCH_HEAD
        git -c user.name=renewctl -c user.email=renewctl@invalid merge --quiet --no-ff --no-edit "$CI_COMMIT_SHA"
        git branch --quiet --force "$base" FETCH_HEAD
      else
        git branch --quiet --force "$base" "$CI_MERGE_REQUEST_TARGET_BRANCH_SHA"
      fi
    # A plan that is blocked or over a limit exits 1. It gets its comment, and so does an error.
    - renewctl -C infra plan --base "$base" --forecast --out "$plan" || status=$?
    - renewctl comment "$plan"
    - exit "${status:-0}"
  artifacts:
    paths: [renewctl-plan.json]
    when: always
    access: developer
    expire_in: 30 days

renewctl-apply:
  extends: .renewctl
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "push"
      changes: ["infra/**/*"]
    # To approve a plan or repeat an order by hand, run a pipeline with one of these variables.
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "web" && ($RENEWCTL_DIGEST || $RENEWCTL_RETRY_UNKNOWN == "true")
    # Puts a machine that was bought today on auto-renewal tomorrow, if a policy says so.
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "schedule" && $RENEWCTL_NIGHTLY_APPLY == "true"
  resource_group: renewctl-apply # one at a time
  interruptible: false
  variables:
    TENCENTCLOUD_ASSUME_ROLE_ARN: $RENEWCTL_APPLY_ROLE
  cache:
    key: renewctl-journal
    paths: [infra/.renewctl/journal.jsonl]
    when: always # the journal matters most after a run that failed
  script:
    - |
      case $CI_PIPELINE_SOURCE in
        push) set -- --reviewed --allow-routine --report ;;
        schedule) set -- --allow-routine ;;
        *)
          if [ -n "${RENEWCTL_DIGEST:-}" ]; then set -- --expect "$RENEWCTL_DIGEST"; else set -- --reviewed --allow-routine; fi
          if [ "${RENEWCTL_RETRY_UNKNOWN:-}" = true ]; then set -- "$@" --retry-unknown; fi
          ;;
      esac
      renewctl -C infra apply "$@"

renewctl-drift:
  extends: .renewctl
  needs: [{job: renewctl-apply, optional: true}]
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
      when: always
  # The plan warns of an order whose outcome is unknown.
  cache:
    key: renewctl-journal
    paths: [infra/.renewctl/journal.jsonl]
    policy: pull
  script:
    - renewctl -C infra plan --detailed-exitcode --fail-on-warning

renewctl-check:
  extends: renewctl-drift
  script:
    - renewctl -C infra check ${RENEWCTL_NOTIFY:+--notify "$RENEWCTL_NOTIFY"}
