# Plans pull requests, applies what was merged, and watches the account each night.
# Copy to .gitea/workflows/ or .forgejo/workflows/, and put the address and version of renewctl in
# each `uses`. The config is in infra/. Without `release-url`, the runner needs Rust.
# See docs/pull-requests.md, above all on who can reach the keys.
name: renewctl infra

on:
  pull_request:
    branches: [main]
  push:
    branches: [main]
    paths: ["infra/**"]
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:
    inputs:
      digest:
        description: The digest of the plan to approve, from a report or a drift check
      retry-unknown:
        description: Send an order again whose outcome is unknown. Look at the account's orders first
        type: boolean

# One at a time. A server that is too old for this needs a runner that takes one job at a time.
concurrency:
  group: renewctl-infra-${{ github.ref }}
  cancel-in-progress: false

env:
  TENCENTCLOUD_SECRET_ID: ${{ secrets.RENEWCTL_PLAN_SECRET_ID }}
  TENCENTCLOUD_SECRET_KEY: ${{ secrets.RENEWCTL_PLAN_SECRET_KEY }}

jobs:
  plan:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      - uses: https://HOST/OWNER/renewctl/.github/actions/renewctl@VERSION
        with:
          directory: infra

  apply:
    if: >-
      github.ref == 'refs/heads/main'
      && (github.event_name != 'schedule' || vars.RENEWCTL_NIGHTLY_APPLY == 'true')
    runs-on: ubuntu-latest
    steps:
      - uses: https://HOST/OWNER/renewctl/.github/actions/renewctl@VERSION
        with:
          command: ${{ github.event_name == 'schedule' && 'routine' || 'apply' }}
          directory: infra
          digest: ${{ inputs.digest }}
          retry-unknown: ${{ inputs.retry-unknown }}
        env:
          TENCENTCLOUD_SECRET_ID: ${{ secrets.RENEWCTL_APPLY_SECRET_ID }}
          TENCENTCLOUD_SECRET_KEY: ${{ secrets.RENEWCTL_APPLY_SECRET_KEY }}

  watch:
    needs: apply
    if: ${{ !cancelled() && github.event_name == 'schedule' }}
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        command: [drift, check]
    steps:
      - uses: https://HOST/OWNER/renewctl/.github/actions/renewctl@VERSION
        with:
          command: ${{ matrix.command }}
          directory: infra
          notify: ${{ vars.RENEWCTL_NOTIFY }}
        env:
          RENEWCTL_WEBHOOK_URL: ${{ secrets.RENEWCTL_WEBHOOK_URL }}
          RENEWCTL_WEBHOOK_SECRET: ${{ secrets.RENEWCTL_WEBHOOK_SECRET }}
