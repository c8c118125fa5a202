# Plans merge requests, applies what was reviewed, and checks for drift on a schedule.
# Copy to .gitlab-ci.yml, or include it there. The config is in infra/; renewctl's
# docs/pull-requests.md lists the variables.

.renewctl:
  image: rust:1
  timeout: 1h # the OIDC token lasts as long
  id_tokens:
    TENCENTCLOUD_ASSUME_ROLE_WEB_IDENTITY_TOKEN:
      aud: sts.tencentcloudapi.com
  variables:
    TENCENTCLOUD_ASSUME_ROLE_ARN: $RENEWCTL_PLAN_ROLE
    RENEWCTL_INSTALL: /tmp/renewctl # outside the project, where no cache is unpacked
  before_script:
    - export PATH="$RENEWCTL_INSTALL/bin:$PATH"
    # From /, so that the repository's own Rust settings play no part.
    - |
      if ! command -v renewctl; then
        (cd / && cargo install --locked --root "$RENEWCTL_INSTALL" \
          --git "$RENEWCTL_GIT_URL" --rev "$RENEWCTL_GIT_COMMIT")
      fi

renewctl-plan:
  extends: .renewctl
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
      changes: ["infra/**/*"]
  interruptible: true
  variables:
    GIT_DEPTH: "0" # for --base
    RENEWCTL_INSTALL: $CI_PROJECT_DIR/.renewctl-install
  # Only here: a job on the default branch must not run a binary that another branch could have cached.
  cache:
    key: renewctl-binary-$RENEWCTL_GIT_COMMIT
    paths: [.renewctl-install]
    when: always
  script:
    - plan="$CI_PROJECT_DIR/renewctl-plan.json"
    # The first is set in a merged results pipeline.
    - base="${CI_MERGE_REQUEST_TARGET_BRANCH_SHA:-$CI_MERGE_REQUEST_DIFF_BASE_SHA}"
    # A plan that is blocked or over a limit exits 1, and is still saved.
    - renewctl -C infra plan --base "$base" --out "$plan" || status=$?
    - if [ -f "$plan" ]; then renewctl comment "$plan"; fi
    - exit "${status:-0}"
  artifacts:
    paths: [renewctl-plan.json]
    when: always
    access: developer
    expire_in: 30 days

renewctl-apply:
  extends: .renewctl
  stage: deploy
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "push"
      changes: ["infra/**/*"]
    # To approve a plan by hand, run a pipeline with its digest in this variable.
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "web" && $RENEWCTL_DIGEST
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
      if [ -n "${RENEWCTL_DIGEST:-}" ]; then
        renewctl -C infra apply --expect "$RENEWCTL_DIGEST"
      else
        renewctl -C infra apply --reviewed
      fi

renewctl-drift:
  extends: .renewctl
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
  # The plan warns of an order whose outcome is unknown.
  cache:
    key: renewctl-journal
    paths: [infra/.renewctl/journal.jsonl]
    policy: pull
  script:
    - renewctl -C infra plan --detailed-exitcode --fail-on-warning
