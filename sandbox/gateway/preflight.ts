/** An HTTP API's CORS settings, which the gateway applies by itself. */
import type { HttpRequest } from "../loopback";

export interface Cors {
  readonly allowOrigins?: readonly string[] | null;
  readonly allowMethods?: readonly string[] | null;
  readonly allowHeaders?: readonly string[] | null;
  readonly exposeHeaders?: readonly string[] | null;
  readonly allowCredentials?: boolean | null;
}

export const isPreflight = ({ method, headers }: HttpRequest): boolean =>
  method === "OPTIONS" && "access-control-request-method" in headers;

export function corsHeaders(cors: Cors, request: HttpRequest): Record<string, string> {
  const { origin } = request.headers;
  const allowed = origin && cors.allowOrigins?.find((each) => each === "*" || each === origin);
  if (!allowed) return {};
  const headers = {
    "allow-origin": allowed,
    "allow-credentials": cors.allowCredentials ? "true" : "",
    ...(isPreflight(request)
      ? { "allow-methods": cors.allowMethods?.join(), "allow-headers": cors.allowHeaders?.join() }
      : { "expose-headers": cors.exposeHeaders?.join() }),
  };
  return Object.fromEntries(
    Object.entries(headers).flatMap(([name, value]) => (value ? [[`access-control-${name}`, value]] : [])),
  );
}
