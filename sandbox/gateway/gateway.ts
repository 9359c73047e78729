/** The stand-in for API Gateway. Each API has a loopback port, and its routes are read anew for every request. */

import { isMap } from "../../model/data";
import type { Functions } from "../functions/functions";
import type { Inventory } from "../inventory";
import {
  type HttpHandler,
  type HttpReply,
  type HttpRequest,
  jsonReply,
  type LoopbackServer,
  serveOnLoopback,
} from "../loopback";
import {
  type Api,
  arnOfCall,
  type Cors,
  internalError,
  noStandIn,
  Rejection,
  type RoutedRequest,
} from "./api";
import { Authorizers, type Invoke, permittedFunction } from "./authorize";
import { backendEvent } from "./events";
import { route } from "./routing";

export class Gateway {
  private readonly servers = new Map<string, LoopbackServer & { readonly serve: HttpHandler }>();
  private readonly authorizers: Authorizers;
  private readonly invoke: Invoke;

  constructor(inventory: Inventory, functions: Functions) {
    this.invoke = (uri, sourceArn, event) => {
      const arn = permittedFunction(uri, sourceArn, inventory);
      if (!arn) throw internalError();
      return functions.invoke(arn, event);
    };
    this.authorizers = new Authorizers(this.invoke);
  }

  /** Starts to serve an API, and gives its URL. */
  async open(id: string, read: () => Api | Promise<Api>): Promise<string> {
    const serve: HttpHandler = async (request) => this.serve(await read(), request);
    const server = await serveOnLoopback(serve);
    this.servers.set(id, { ...server, serve });
    return server.url;
  }

  /** Serves a request that names its API by id, because the real provider gives a stage no loopback URL. */
  async serveById(id: string, request: HttpRequest): Promise<HttpReply> {
    const server = this.servers.get(id);
    return server?.serve(request) ?? jsonReply(404, { message: `There is no API with the id ${id}` });
  }

  urlOf(id: string): string | undefined {
    return this.servers.get(id)?.url;
  }

  close(id: string): void {
    this.servers.get(id)?.stop();
    this.servers.delete(id);
  }

  stop(): void {
    for (const id of this.servers.keys()) this.close(id);
  }

  private async serve(api: Api, request: HttpRequest): Promise<HttpReply> {
    const reply = await this.answer(api, request);
    return api.cors ? { ...reply, headers: { ...reply.headers, ...corsHeaders(api.cors, request) } } : reply;
  }

  /** The gateway answers a preflight itself, unless a route that takes it wants authorization. */
  private async answer(api: Api, request: HttpRequest): Promise<HttpReply> {
    const preflight = api.cors && isPreflight(request) ? { status: 204, body: "" } : undefined;
    let call: RoutedRequest | undefined;
    try {
      call = route(api, request);
      const granted = await this.authorizers.authorize(call);
      return preflight ?? (await this.integrate(call, granted));
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      if (preflight && !call) return preflight;
      const { status, message, errorType } = error;
      const own = api.stages.find(({ name }) => name === call?.stage)?.errorHeaders?.[status];
      const typeHeader = errorType && !api.isHttp && { "x-amzn-errortype": errorType };
      return jsonReply(status, { message }, { ...own, ...typeHeader });
    }
  }

  private async integrate(call: RoutedRequest, granted: object | undefined): Promise<HttpReply> {
    const { integration } = call.route;
    if (!integration) throw internalError();
    if (integration.type === "MOCK") return { status: 200, body: "" };
    if (integration.type !== "AWS_PROXY") throw noStandIn(`${integration.type} integrations`);
    const event = backendEvent(call, granted);
    const { result, errorMessage } = await this.invoke(integration.uri, arnOfCall(call), event);
    if (isMap(result) && typeof result.statusCode === "number") {
      const body = Buffer.from(String(result.body ?? ""), result.isBase64Encoded ? "base64" : "utf8");
      return { status: result.statusCode, headers: { ...(result.headers as object) }, body };
    }
    if (errorMessage === undefined && integration.isPayload2) return jsonReply(200, result ?? null);
    throw call.api.isHttp ? internalError() : new Rejection(502, "Internal server error");
  }
}

const isPreflight = ({ method, headers }: HttpRequest): boolean =>
  method === "OPTIONS" && "access-control-request-method" in headers;

function corsHeaders(cors: Cors, request: HttpRequest): Record<string, string> {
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
