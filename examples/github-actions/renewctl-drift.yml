# Fails when the account has drifted from the config, or the plan has a warning.
# Copy to .github/workflows/. The config is in infra/; renewctl's docs/pull-requests.md lists the variables.
name: renewctl drift

on:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:

permissions: {}

jobs:
  drift:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write # to enter the role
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
          persist-credentials: false

      # The plan warns of an order whose outcome is unknown. This read also keeps the journal in the
      # cache, which drops what has not been used for a week.
      - uses: actions/cache/restore@v6
        with:
          path: infra/.renewctl/journal.jsonl
          key: renewctl-journal-${{ github.run_id }}
          restore-keys: renewctl-journal-

      - name: Check for drift
        env:
          TENCENTCLOUD_ASSUME_ROLE_ARN: ${{ vars.RENEWCTL_PLAN_ROLE }}
        run: renewctl -C infra plan --detailed-exitcode --fail-on-warning
