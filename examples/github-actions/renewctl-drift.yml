# Each night, fails when something is at risk or the account has drifted from the config.
# Copy to .github/workflows/, and put the repository and version of renewctl in `uses`.
# For a second directory, copy it again and replace every "infra". See docs/pull-requests.md.
name: renewctl nightly infra

on:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:

permissions:
  contents: read
  id-token: write # to enter a role

jobs:
  # Puts a machine that was bought today on auto-renewal tomorrow, if a policy says so.
  routine:
    if: vars.RENEWCTL_NIGHTLY_APPLY == 'true'
    runs-on: ubuntu-latest
    concurrency:
      group: renewctl-apply-infra
      queue: max # remove this line if your Enterprise Server does not know it
    steps:
      - uses: OWNER/renewctl/.github/actions/renewctl@VERSION
        with:
          command: routine
          directory: infra
        env:
          TENCENTCLOUD_ASSUME_ROLE_ARN: ${{ vars.RENEWCTL_APPLY_ROLE }}

  watch:
    needs: routine
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        command: [drift, check]
    steps:
      - uses: OWNER/renewctl/.github/actions/renewctl@VERSION
        with:
          command: ${{ matrix.command }}
          directory: infra
          notify: ${{ vars.RENEWCTL_NOTIFY }}
        env:
          TENCENTCLOUD_ASSUME_ROLE_ARN: ${{ vars.RENEWCTL_PLAN_ROLE }}
          RENEWCTL_WEBHOOK_URL: ${{ secrets.RENEWCTL_WEBHOOK_URL }}
          RENEWCTL_WEBHOOK_SECRET: ${{ secrets.RENEWCTL_WEBHOOK_SECRET }}
