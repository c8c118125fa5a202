# Plans a pull request, and keeps the plan in a comment on it.
# Copy to .github/workflows/, and put the repository and version of renewctl in `uses`.
# For a second directory, copy it again and replace every "infra". See docs/pull-requests.md.
name: renewctl plan infra

# No `paths:` filter, so that it can be a required check. It passes at once when infra is untouched.
on:
  pull_request:
    branches: [main]
  merge_group:

permissions: {}

concurrency:
  group: renewctl-plan-infra-${{ github.ref }}
  cancel-in-progress: true

jobs:
  plan:
    name: plan infra
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write # to enter the role
      pull-requests: write # to comment
    steps:
      - uses: OWNER/renewctl/.github/actions/renewctl@VERSION
        with:
          # A merge queue's branch has a subject that no role can list, so its config is only validated.
          command: ${{ github.event_name == 'merge_group' && 'validate' || 'plan' }}
          directory: infra
        env:
          TENCENTCLOUD_ASSUME_ROLE_ARN: ${{ vars.RENEWCTL_PLAN_ROLE }}
