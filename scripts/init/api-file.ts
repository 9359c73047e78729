/** Reads an OpenAPI 3 or Swagger 2 file, and the local files that its paths refer to. */
import { existsSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { type ApiFile, type Operation, operationsOf } from "../../model/authorizer/open-api";
import { asText, type DataMap, isMap, own } from "../../model/data";
import { readDocument } from "../../model/files/document";
import type { Place } from "../../model/files/source";
import type { Findings } from "../../model/findings";

export interface LeftOut {
  readonly what: string;
  readonly reason: string;
}

export interface ApiDescription {
  readonly operations: readonly Operation[];
  readonly leftOut: readonly LeftOut[];
  /** The operations that the file lets a caller use without credentials. */
  readonly publicOperations: ReadonlySet<Operation>;
  /** What the servers' URLs put before every path, such as `/v1`. */
  readonly basePath?: string;
  /** Where to point if the file gives no route. */
  readonly place: Place;
}

export function readApi(path: string, findings: Findings): ApiDescription | undefined {
  const errorsBefore = findings.errorCount;
  const file = openFile(path, new Map(), findings);
  if (!file) return undefined;
  const root: DataMap = isMap(file.value) ? file.value : {};
  if (!/^3(\.|$)/.test(asText(root.openapi) ?? "") && !/^2(\.|$)/.test(asText(root.swagger) ?? ""))
    return findings.error(
      file.placeOf([root.swagger === undefined ? "openapi" : "swagger"]),
      "this is not an OpenAPI 3 document, nor one in Swagger 2",
      'such a file has a line like openapi: 3.0.3, or swagger: "2.0"',
    );

  const { operations, unread } = operationsOf(root, file);
  for (const { what, reason, place = file.placeOf([]), isBrokenReference } of unread) {
    const hint = 'a $ref is a path from its own file, a pointer such as "#/paths/~1pets", or both';
    if (isBrokenReference) findings.error(place, `${what}: ${reason}`, hint);
  }
  if (findings.errorCount > errorsBefore) return undefined;
  const webhooks = Object.keys(isMap(root.webhooks) ? root.webhooks : {}).map((name) => ({
    what: `the webhook ${name}`,
    reason: "the API sends it, and does not serve it",
  }));
  return {
    operations,
    leftOut: [...unread.map(({ what, reason }) => ({ what, reason })), ...webhooks],
    publicOperations: publicOperationsOf(operations, root),
    basePath: basePathOf(root),
    place: unread[0]?.place ?? file.placeOf(["paths"]),
  };
}

/** Reads each file once, by its real path, so that a cycle through several files comes back to the same map. */
function openFile(
  path: string,
  opened: Map<string, Required<ApiFile> | undefined>,
  findings: Findings,
): Required<ApiFile> | undefined {
  const key = existsSync(path) ? realpathSync(path) : path;
  if (opened.has(key)) return opened.get(key);
  const document = readDocument(path, findings, { isApiFile: true });
  const open = (name: string): ApiFile | string => {
    const other = isAbsolute(name) ? name : join(dirname(path), name);
    if (!existsSync(other)) return `leads to ${other}, but there is no such file`;
    return openFile(other, opened, findings) ?? `leads to ${other}, which could not be read`;
  };
  opened.set(key, document && { ...document, open });
  return opened.get(key);
}

/** An operation with no `security` counts only if another has some. Many files describe no security at all. */
function publicOperationsOf(operations: readonly Operation[], root: DataMap): Set<Operation> {
  const needsCredentials = ({ fields }: Operation): boolean | undefined => {
    const auth = fields["x-amazon-apigateway-auth"];
    if (isMap(auth) && auth.type === "AWS_IAM") return true;
    const security = [fields.security, root.security].find(Array.isArray);
    // An empty requirement among the alternatives makes credentials optional.
    return security && security.length > 0 && security.every((each) => Object.keys(each ?? {}).length > 0);
  };
  const isAnySecured = operations.some(needsCredentials);
  return new Set(operations.filter((operation) => !(needsCredentials(operation) ?? !isAnySecured)));
}

function basePathOf({ servers, basePath }: DataMap): string | undefined {
  const paths = (Array.isArray(servers) ? servers : []).filter(isMap).map(({ url, variables }) => {
    const filled = (asText(url) ?? "").replace(/\{([^{}]*)\}/g, (whole, name: string) => {
      const variable = isMap(variables) ? own(variables, name) : undefined;
      return isMap(variable) ? (asText(variable.default) ?? "") : whole;
    });
    return filled.replace(/^([^/]*\/\/)?[^/]*/, "");
  });
  return [asText(basePath) ?? "", ...paths]
    .map((path) =>
      path
        .split("/")
        .flatMap((segment) => (segment ? `/${segment}` : []))
        .join(""),
    )
    .find(Boolean);
}
