# After a merge, applies what was reviewed and what is routine, and reports on the pull request.
# Copy to .github/workflows/, and put the repository and version of renewctl in `uses`.
# For a second directory, copy it again and replace every "infra". See docs/pull-requests.md.
name: renewctl apply infra

on:
  push:
    branches: [main]
    paths: ["infra/**"]
  workflow_dispatch:
    inputs:
      digest:
        description: The digest of the plan to approve, from a report or a drift check
      retry-unknown:
        description: Send an order again whose outcome is unknown. Look at the account's orders first
        type: boolean

permissions: {}

# One at a time, and in order.
concurrency:
  group: renewctl-apply-infra
  queue: max # remove this line if your Enterprise Server does not know it

jobs:
  apply:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write # to enter the role
      pull-requests: write # to find the reviewed plan, and to report
    steps:
      - uses: OWNER/renewctl/.github/actions/renewctl@VERSION
        with:
          command: apply
          directory: infra
          digest: ${{ inputs.digest }}
          retry-unknown: ${{ inputs.retry-unknown }}
        env:
          TENCENTCLOUD_ASSUME_ROLE_ARN: ${{ vars.RENEWCTL_APPLY_ROLE }}
