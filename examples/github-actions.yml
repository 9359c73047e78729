# Copy this to .github/workflows/authorization.yml. It expects a CDKTF app with one stack and remote state,
# and the repository variables AWS_REGION, DEPLOY_ROLE, READ_ROLE and POLICY_STORE_ID.
name: authorization

on:
  pull_request:
    types: [opened, synchronize, reopened, labeled]
  push:
    branches: [main]
  schedule:
    - cron: "17 3 * * *"

permissions:
  contents: read

jobs:
  review:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with: { fetch-depth: 0 }
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - uses: hashicorp/setup-terraform@v3
        with: { terraform_wrapper: false }
      - run: npm ci
      # Synth finds what only the app's code says, and the commands then see its routes, tokens and inline policies.
      - run: npx cdktf synth
      # Synth stops at a broken invariant or an invalid route. The checks then run on the files, to mark the lines.
      - run: npx avp check --format github
        if: ${{ failure() }}
      - run: npx avp prove --format github
        if: ${{ failure() }}
      - run: npx avp check --stack cdktf.out/stacks/* --format github
      - run: npx avp prove --stack cdktf.out/stacks/* --format github
      - run: npx avp test --stack cdktf.out/stacks/* --format markdown >> "$GITHUB_STEP_SUMMARY"
      # Unless access is proved the same, this fails until a reviewer has read the summary and added the label.
      # A new push needs the label again. A base that has no store yet, or does not synthesize, is compared by its files.
      - run: |
          git worktree add --detach .base "$BASE"
          if (cd .base && npm ci && npx cdktf synth && grep -q policyStores cdktf.out/stacks/*/cdk.tf.json); then
            BASE=$(echo .base/cdktf.out/stacks/*)
          fi
          npx avp diff --stack cdktf.out/stacks/* --base "$BASE" --strict --format markdown >> "$GITHUB_STEP_SUMMARY" ||
            { [ $? -eq 1 ] && [ "$LABEL" = access-approved ]; }
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
          LABEL: ${{ github.event.label.name }}

  deploy:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    # Never cancel an apply that has started.
    concurrency: { group: deploy, cancel-in-progress: false }
    permissions: { contents: read, id-token: write }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - uses: hashicorp/setup-terraform@v3
        with: { terraform_wrapper: false }
      - run: npm ci
      - run: npx cdktf synth
      - run: npx avp prove --stack cdktf.out/stacks/*
      - run: npx avp test --stack cdktf.out/stacks/*
      - uses: aws-actions/configure-aws-credentials@v4
        with:
          role-to-assume: ${{ vars.DEPLOY_ROLE }}
          aws-region: ${{ vars.AWS_REGION }}
      - run: npx cdktf deploy --auto-approve
      - run: npx avp smoke --format markdown >> "$GITHUB_STEP_SUMMARY"

  drift:
    if: github.event_name == 'schedule'
    runs-on: ubuntu-latest
    permissions: { contents: read, id-token: write }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - uses: hashicorp/setup-terraform@v3
        with: { terraform_wrapper: false }
      - run: npm ci
      # The synthesized stack tells drift of the policies that the app declares inline.
      - run: npx cdktf synth
      - uses: aws-actions/configure-aws-credentials@v4
        with:
          role-to-assume: ${{ vars.READ_ROLE }}
          aws-region: ${{ vars.AWS_REGION }}
      - run: npx avp drift --store "$STORE" --stack cdktf.out/stacks/*
        env:
          STORE: ${{ vars.POLICY_STORE_ID }}
