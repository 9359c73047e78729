# Copy this to stages.yaml, then choose a stage with: STAGE=prod npx cdktf deploy
dev:
  region: eu-west-1

prod:
  account: "111122223333"
  region: eu-west-1
  role: arn:aws:iam::111122223333:role/deploy
  tags:
    Team: platform
  state:
    bucket: example-terraform-state
