/** Checks the routes that an API makes from its OpenAPI `body`, which `protect()` cannot reach. */

import { isDeclaredPublic, type Operation, operationsOf, resolve } from "../../model/authorizer/open-api";
import { asText, type DataMap, isMap, own } from "../../model/data";
import { parseDocument } from "../../model/files/document";
import { Source, wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import type { ResourceReader } from "../terraform/resource-reader";
import type { AttachedApi } from "./gateway-kinds";

const AUTHORIZER = "x-amazon-apigateway-authorizer";

/** Warns of the body's open routes, and returns the keys of the routes that use this authorizer's function. */
export function checkBodyRoutes(
  { api, functionId }: AttachedApi,
  reader: ResourceReader,
  findings: Findings,
): string[] {
  const body = reader.argument(api, "body");
  if (body === undefined) return [];
  const place = wholeFile(api.node.path);
  const document = typeof body === "string" ? parseBody(body) : undefined;
  if (!document) {
    const hint = "give the body as JSON or YAML text, or see that each of its routes names an authorizer";
    findings.warning(
      place,
      "synth cannot read this OpenAPI body, so its routes are not checked for being open",
      hint,
    );
    return [];
  }
  const { operations, unread } = operationsOf(document);
  for (const { what, reason } of unread)
    findings.warning(place, `${what} in the OpenAPI body is not checked: ${reason}`);
  return operations.flatMap((operation) => {
    const key = operation.path === "/$default" ? "$default" : `${operation.method} ${operation.path}`;
    const guards = guardsOf(operation, document);
    if (guards.length === 0 && !isDeclaredPublic(operation)) {
      const hint = `name a scheme with ${AUTHORIZER} in the operation's own security, or write security: [] if that is meant`;
      findings.warning(place, `${key} in the OpenAPI body is open to anyone`, hint);
    }
    return guards.some((guard) => JSON.stringify(guard).includes(`aws_lambda_function.${functionId}.`))
      ? key
      : [];
  });
}

function parseBody(text: string): DataMap | undefined {
  // A Terraform value inside the text may hold quotes and braces, so only its words are kept.
  const plain = text.replace(/(?<!\$)\$\{[^{}]*\}/g, (value) => value.replace(/[^\w.-]/g, ""));
  const value = parseDocument(new Source("body", plain), new Findings())?.value;
  return isMap(value) && isMap(value.paths) ? value : undefined;
}

/**
 * Returns the operation's authorizers that API Gateway enforces. A REST API ignores the document's top-level
 * `security`, so that does not count.
 */
function guardsOf({ fields }: Operation, document: DataMap): unknown[] {
  const auth = fields["x-amazon-apigateway-auth"];
  if (isMap(auth) && auth.type === "AWS_IAM") return [auth];
  const schemes = isMap(document.components)
    ? document.components.securitySchemes
    : document.securityDefinitions;
  const isEnforced = (scheme: unknown): boolean =>
    isMap(scheme) &&
    (isMap(scheme[AUTHORIZER]) ||
      asText(scheme["x-amazon-apigateway-authtype"])?.toLowerCase() === "awssigv4");
  return (Array.isArray(fields.security) ? fields.security : [])
    .flatMap((requirement) => (isMap(requirement) ? Object.keys(requirement) : []))
    .map((name) => isMap(schemes) && resolve(own(schemes, name), document))
    .filter(isEnforced);
}
