import type { Inventory } from "../inventory";

/** As IAM matches: `*` is any text, slashes too, and `?` is any one character. */
export function matchesArn(pattern: string, arn: string): boolean {
  const source = pattern.replace(/[^\w]/g, (sign) => ({ "*": ".*", "?": "." })[sign] ?? `\\${sign}`);
  return new RegExp(`^${source}$`, "s").test(arn);
}

/** The ARN of the function that a URI names, if the gateway may invoke it on behalf of `sourceArn`. */
export function permittedFunction(uri: string, sourceArn: string, inventory: Inventory): string | undefined {
  const target = inventory
    .find("aws_lambda_function")
    .find(({ arn, invoke_arn }) => uri === arn || uri === invoke_arn);
  const isPermitted = inventory
    .find("aws_lambda_permission", { principal: "apigateway.amazonaws.com", region: target?.region })
    .some(
      ({ function_name: name, action, source_arn: source }) =>
        (name === target?.function_name || name === target?.arn) &&
        matchesArn(action, "lambda:InvokeFunction") &&
        matchesArn(source ?? "*", sourceArn),
    );
  return isPermitted ? target?.arn : undefined;
}
