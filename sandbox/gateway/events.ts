// The events that the gateway sends to authorizers and backends.
import { groupBy } from "../../model/collections";
import { arnOfCall, type RoutedRequest } from "./api";

const SOURCE_IP = "127.0.0.1";

type Pairs = Iterable<readonly [string, string]>;

const mapOf = <T>(pairs: Pairs, merge: (values: string[]) => T): Record<string, T> =>
  Object.fromEntries(
    [...groupBy(pairs, ([name]) => name)].map(([name, own]) => [name, merge(own.map(([, value]) => value))]),
  );

const contextOf = ({ api, stage, requestId }: RoutedRequest) => ({
  accountId: api.executionArn.split(":")[4],
  apiId: api.id,
  stage,
  requestId,
});

/** Builds a REST API's event. The last of repeated values wins, and the multi-value maps hold them all. */
function payload1(call: RoutedRequest) {
  const { request, route, path, fullPath, parameters } = call;
  const query = new URLSearchParams(call.query);
  return {
    resource: route.path,
    path,
    httpMethod: request.method,
    headers: mapOf(request.headerLines, (values) => values.at(-1)),
    multiValueHeaders: mapOf(request.headerLines, (values) => values),
    queryStringParameters: mapOf(query, (values) => values.at(-1)),
    multiValueQueryStringParameters: mapOf(query, (values) => values),
    pathParameters: parameters,
    requestContext: {
      ...contextOf(call),
      path: fullPath,
      resourcePath: route.path,
      httpMethod: request.method,
      identity: { sourceIp: SOURCE_IP },
    },
  };
}

/** Builds an HTTP API's event. Repeated values are joined, and an empty map is left out. */
function payload2(call: RoutedRequest) {
  const { request, route, fullPath, parameters, query } = call;
  const routeKey = route.path === "$default" ? route.path : `${route.method} ${route.path}`;
  const headers = request.headerLines.map(([name, value]) => [name.toLowerCase(), value] as const);
  return {
    version: "2.0",
    routeKey,
    rawPath: fullPath,
    rawQueryString: query,
    headers: mapOf(headers, (values) => values.join()),
    ...(query && { queryStringParameters: mapOf(new URLSearchParams(query), (values) => values.join()) }),
    ...(Object.keys(parameters).length > 0 && { pathParameters: parameters }),
    requestContext: {
      ...contextOf(call),
      routeKey,
      http: { method: request.method, path: fullPath, sourceIp: SOURCE_IP },
    },
  };
}

export function authorizerEvent(call: RoutedRequest, identitySource: readonly string[]): object {
  return call.api.isHttp
    ? { ...payload2(call), type: "REQUEST", routeArn: arnOfCall(call), identitySource }
    : { ...payload1(call), type: "REQUEST", methodArn: arnOfCall(call) };
}

/** `granted` is the context that the authorizer returned. */
export function backendEvent(call: RoutedRequest, granted: object | undefined): object {
  const isPayload2 = call.route.integration?.isPayload2;
  const event = isPayload2 ? payload2(call) : payload1(call);
  const authorizer = granted && (isPayload2 ? { lambda: granted } : granted);
  return {
    ...event,
    requestContext: { ...event.requestContext, authorizer },
    body: call.request.body.toString() || undefined,
    isBase64Encoded: false,
  };
}
