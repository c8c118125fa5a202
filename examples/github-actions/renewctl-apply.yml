# Applies the plan that was reviewed, once its pull request is merged.
# Copy to .github/workflows/. The config is in infra/; renewctl's docs/pull-requests.md lists the variables.
name: renewctl apply

on:
  push:
    branches: [main]
    paths: ["infra/**"]
  workflow_dispatch:
    inputs:
      digest:
        description: The digest of the plan to approve, from a refused apply or a drift check
        required: true

permissions: {}

# One at a time, and in order.
concurrency:
  group: renewctl-apply
  queue: max # remove this line if your Enterprise Server does not know it

jobs:
  apply:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write # to enter the role
      pull-requests: read # to find the reviewed plan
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

      # A cache entry never changes, so each run saves its own and restores the newest.
      - id: journal
        uses: actions/cache/restore@v6
        with:
          path: infra/.renewctl/journal.jsonl
          key: renewctl-journal-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: renewctl-journal-

      # With exec, the signal that cancels the job reaches renewctl.
      - name: Apply
        env:
          TENCENTCLOUD_ASSUME_ROLE_ARN: ${{ vars.RENEWCTL_APPLY_ROLE }}
          GITHUB_TOKEN: ${{ github.token }}
          DIGEST: ${{ inputs.digest }}
        run: |
          if [ -n "$DIGEST" ]; then
            exec renewctl -C infra apply --expect "$DIGEST"
          fi
          exec renewctl -C infra apply --reviewed

      # The journal matters most after a run that failed.
      - if: always() && hashFiles('infra/.renewctl/journal.jsonl') != ''
        uses: actions/cache/save@v6
        with:
          path: infra/.renewctl/journal.jsonl
          key: ${{ steps.journal.outputs.cache-primary-key }}
