name: Re-check Hindsight proofs
description: Replays each certificate in a folder, and fails if one is missing, stale, vacuous or not safe.

inputs:
  path:
    description: Folders, models or certificates, one on a line.
    default: '.'
  options:
    description: Options of hindsight-check, parted by blanks.
    default: '--strict'
  junit:
    description: A file to write the results to, as JUnit XML.
    default: ''

runs:
  using: composite
  steps:
    - id: key
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/action" key'
    - id: cache
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/hindsight-check
        key: hindsight-check-${{ runner.os }}-${{ runner.arch }}-${{ steps.key.outputs.digest }}
    - if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/action" install'
    # Saved before the check, so that a run with a stale proof fills the cache too.
    - if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/hindsight-check
        key: ${{ steps.cache.outputs.cache-primary-key }}
    - shell: bash
      env:
        HINDSIGHT_PATH: ${{ inputs.path }}
        HINDSIGHT_OPTIONS: ${{ inputs.options }}
        HINDSIGHT_JUNIT: ${{ inputs.junit }}
      run: '"$GITHUB_ACTION_PATH/scripts/action" check'
