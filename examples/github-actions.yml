# Copy this to .github/workflows/authorization.yml. It expects a CDKTF app with one stack and remote state,
# and the repository variables AWS_REGION, DEPLOY_ROLE, READ_ROLE and POLICY_STORE_ID.
name: authorization

on:
  pull_request:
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
      - run: npm ci
      - run: npx avp check --format github
      - run: npx avp test --format markdown >> "$GITHUB_STEP_SUMMARY"
      # Status 1 says that access changes, which is for the reviewer to judge. Status 2 fails the job.
      - run: npx avp diff --base "$BASE" --format markdown >> "$GITHUB_STEP_SUMMARY" || [ $? -eq 1 ]
        if: ${{ !cancelled() }}
        env:
          BASE: ${{ github.event.pull_request.base.sha }}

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
      - run: npx avp test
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
