# Plans a pull request, and keeps the plan in a comment on it.
# Copy to .github/workflows/. The config is in infra/; renewctl's docs/pull-requests.md lists the variables.
name: renewctl plan

on:
  pull_request:
    branches: [main]
    paths: ["infra/**"]

permissions: {}

concurrency:
  group: renewctl-plan-${{ github.event.pull_request.number }}
  cancel-in-progress: true

jobs:
  plan:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write # to enter the role
      pull-requests: write # to comment
    steps:
      - id: installed
        uses: actions/cache@v6
        with:
          path: ~/renewctl
          key: renewctl-binary-${{ runner.os }}-${{ runner.arch }}-${{ vars.RENEWCTL_GIT_COMMIT }}
      - name: Install renewctl
        if: steps.installed.outputs.cache-hit != 'true'
        env:
          URL: ${{ vars.RENEWCTL_GIT_URL }}
          COMMIT: ${{ vars.RENEWCTL_GIT_COMMIT }}
        run: cargo install --locked --root ~/renewctl --git "$URL" --rev "$COMMIT"
      - run: echo ~/renewctl/bin >> "$GITHUB_PATH"

      - uses: actions/checkout@v7
        with:
          fetch-depth: 2 # the trial merge, and the base that is its first parent
          persist-credentials: false

      - name: Plan
        env:
          TENCENTCLOUD_ASSUME_ROLE_ARN: ${{ vars.RENEWCTL_PLAN_ROLE }}
        run: renewctl -C infra plan --base HEAD^1 --out "$RUNNER_TEMP/plan.json"

      # A plan that is blocked or over a limit exits 1, and is still saved.
      - name: Comment
        if: ${{ !cancelled() }}
        env:
          GITHUB_TOKEN: ${{ github.token }}
        run: |
          if [ -f "$RUNNER_TEMP/plan.json" ]; then
            renewctl show "$RUNNER_TEMP/plan.json" --format markdown | tee -a "$GITHUB_STEP_SUMMARY"
            renewctl comment "$RUNNER_TEMP/plan.json"
          fi
