provider "aws" {}

resource "aws_apigatewayv2_api" "documents" {
  name          = "documents"
  protocol_type = "HTTP"
}

resource "aws_apigatewayv2_stage" "live" {
  api_id      = aws_apigatewayv2_api.documents.id
  name        = "$default"
  auto_deploy = true
}

resource "aws_dynamodb_table" "entities" {
  name         = "entities"
  billing_mode = "PAY_PER_REQUEST"
  hash_key     = "uid"

  attribute {
    name = "uid"
    type = "S"
  }
}

module "authz" {
  source = "../authz/cdktf.out/stacks/authz"

  issuer     = "https://login.example.com"
  audience   = "documents"
  api_id     = aws_apigatewayv2_api.documents.id
  table_name = aws_dynamodb_table.entities.name
  table_arn  = aws_dynamodb_table.entities.arn
}

# Give the route your backend as its target.
resource "aws_apigatewayv2_route" "read" {
  api_id             = aws_apigatewayv2_api.documents.id
  route_key          = "GET /documents/{id}"
  authorization_type = "CUSTOM"
  authorizer_id      = module.authz.authorizer_id
}

output "policy_store_id" {
  value = module.authz.policy_store_id
}
