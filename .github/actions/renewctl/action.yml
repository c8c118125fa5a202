name: renewctl
description: Plan and apply how Tencent Cloud resources are renewed and charged. See docs/pull-requests.md.

inputs:
  command:
    description: >-
      plan (a request, with its comment), validate (needs no key), apply (what was merged),
      routine (only the routine changes), drift (fail on a change or a warning) or check (fail on what is at risk)
    default: plan
  directory:
    description: The config's directory
    default: .
  label:
    description: Keeps apart several plans of one directory
    default: ""
  arguments:
    description: More options for renewctl, such as --var-file prod.tfvars; split at white space
    default: ""
  paths:
    description: What else the plan depends on, such as a variable file outside the directory; one on each line
    default: ""
  digest:
    description: For apply, the digest of a plan to approve in place of the reviewed one
    default: ""
  retry-unknown:
    description: For apply, true sends an order again whose outcome is unknown
    default: "false"
  notify:
    description: For check, the kind of webhook in RENEWCTL_WEBHOOK_URL (wecom, feishu, dingtalk or slack)
    default: ""
  checkout:
    description: false if the job has checked the repository out, with all its history
    default: "true"
  release-url:
    description: Where a release's files are, if not beside this action
    default: ""
  token:
    description: The token that reads and comments on requests
    default: ${{ github.token }}

runs:
  using: composite
  steps:
    - if: inputs.checkout == 'true'
      uses: actions/checkout@v7
      with:
        fetch-depth: 0 # for the base, a batch of merges, and any newer commit
        persist-credentials: false

    - id: prepare
      shell: bash
      env:
        COMMAND: ${{ inputs.command }}
        DIRECTORY: ${{ inputs.directory }}
        LABEL: ${{ inputs.label }}
        PATHS: ${{ inputs.paths }}
        REQUEST_HEAD: ${{ github.event.pull_request.head.sha }}
        BEFORE: ${{ github.event.merge_group.base_sha || github.event.before }}
        RELEASE_URL: ${{ inputs.release-url }}
        ACTION_REPOSITORY: ${{ github.action_repository }}
        ACTION_REF: ${{ github.action_ref }}
      run: bash "$GITHUB_ACTION_PATH/prepare.sh"

    - id: binary
      if: steps.prepare.outputs.binary-key != ''
      uses: actions/cache/restore@v6
      with:
        path: ${{ steps.prepare.outputs.bin }}
        key: ${{ steps.prepare.outputs.binary-key }}
    - if: steps.prepare.outputs.source != '' && steps.binary.outputs.cache-hit != 'true'
      shell: bash
      env:
        SOURCE: ${{ steps.prepare.outputs.source }}
        BIN: ${{ steps.prepare.outputs.bin }}
      # From /, so that the repository's own Rust settings play no part.
      run: cd / && cargo install --locked --force --path "$SOURCE" --root "${BIN%/bin}"
    # At once, as the job may yet fail.
    - if: steps.prepare.outputs.binary-key != '' && steps.binary.outputs.cache-hit != 'true'
      uses: actions/cache/save@v6
      with:
        path: ${{ steps.prepare.outputs.bin }}
        key: ${{ steps.prepare.outputs.binary-key }}

    # An entry never changes, so each run saves its own and restores the newest. Entries are also
    # told apart by path, so the last key finds only this directory's, from a workflow of one's own.
    - if: steps.prepare.outputs.bin != ''
      uses: actions/cache/restore@v6
      with:
        path: ${{ steps.prepare.outputs.journal }}
        key: ${{ steps.prepare.outputs.journal-key }}
        restore-keys: |
          ${{ steps.prepare.outputs.journal-prefix }}
          renewctl-journal-

    - if: steps.prepare.outputs.bin != ''
      shell: bash
      env:
        BIN: ${{ steps.prepare.outputs.bin }}
        BASE: ${{ steps.prepare.outputs.base }}
        COMMAND: ${{ inputs.command }}
        DIRECTORY: ${{ inputs.directory }}
        LABEL: ${{ inputs.label }}
        ARGUMENTS: ${{ inputs.arguments }}
        DIGEST: ${{ inputs.digest }}
        RETRY_UNKNOWN: ${{ inputs.retry-unknown }}
        NOTIFY: ${{ inputs.notify }}
        GITHUB_TOKEN: ${{ inputs.token }}
      # With exec, the signal that cancels the job reaches renewctl.
      run: exec bash "$GITHUB_ACTION_PATH/run.sh"

    # The journal matters most after a run that failed.
    - if: >-
        always() && steps.prepare.outputs.bin != '' && (inputs.command == 'apply' || inputs.command == 'routine')
        && hashFiles(steps.prepare.outputs.journal) != ''
      uses: actions/cache/save@v6
      with:
        path: ${{ steps.prepare.outputs.journal }}
        key: ${{ steps.prepare.outputs.journal-key }}
