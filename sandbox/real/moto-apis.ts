/** Moto keeps the records of APIs, and the sandbox's gateway serves them. What moto lacks of them is kept here. */

import { randomUUID } from "node:crypto";
import { type Caller, identifyCaller } from "../account";
import {
  type Api,
  httpAuthorizerOf,
  httpRouteOf,
  NAME_TAKEN,
  type Route,
  restAuthorizerOf,
  STILL_IN_USE,
  type Stage,
} from "../gateway/api";
import type { Cors } from "../gateway/preflight";
import { type HttpReply, type HttpRequest, jsonReply } from "../loopback";
import type { Backends } from "../provider/resource";
import { jsonOf, type Moto, refusal, withBody } from "./moto";

/** The members of API Gateway's records that the gateway reads. */
interface Item {
  readonly id: string;
  readonly apiId: string;
  readonly name?: string;
  readonly path: string;
  readonly routeKey: string;
  readonly target?: string;
  readonly authorizationType?: string;
  readonly authorizerId?: string;
  readonly authorizerUri?: string;
  readonly authorizerResultTtlInSeconds?: number;
  readonly authorizerPayloadFormatVersion?: string;
  readonly enableSimpleResponses?: boolean;
  readonly identitySource?: string & string[];
  readonly integrationType: string;
  readonly integrationUri?: string;
  readonly payloadFormatVersion?: string;
  readonly type: string;
  readonly uri?: string;
  readonly resourceMethods?: Readonly<Record<string, Item & { readonly methodIntegration?: Item }>>;
  readonly stageName: string;
  readonly deploymentId?: string;
  readonly autoDeploy?: boolean;
  readonly corsConfiguration?: Cors;
  readonly statusCode?: string;
  readonly responseParameters?: Readonly<Record<string, string>>;
  readonly items?: readonly Item[];
  readonly item?: readonly Item[];
  readonly patchOperations?: readonly {
    readonly op: string;
    readonly path: string;
    readonly value?: string;
  }[];
}

const PATH = /^(\/v2\/apis|\/restapis)(?:\/([^/?]+))?(?:\/([^/?]+))?/;

export class MotoApis {
  /** By path: the members that moto forgets or cannot update. */
  private readonly overlays = new Map<string, object>();
  /** By deployment id: the routes as they were when it was made. */
  private readonly snapshots = new Map<string, Omit<Stage, "name">>();
  /** By path: the name of each authorizer, after the path of its API. */
  private readonly authorizerNames = new Map<string, string>();
  /** By the API's path, until it is next written to. */
  private readonly read = new Map<string, Promise<Api>>();

  constructor(
    private readonly moto: Moto,
    private readonly backends: Backends,
  ) {}

  async serve(request: HttpRequest): Promise<HttpReply> {
    const [, root, id, kind] = PATH.exec(request.url) ?? [];
    if (!root) return this.moto.serve(request);
    const path = decodeURIComponent(request.url.replace(/\?.*/, ""));
    const [api, caller] = [`${root}/${id}`, identifyCaller(request.headers.authorization)];
    const reply = (await this.answer(request, path, api, caller)) ?? (await this.moto.serve(request));
    if (request.method !== "GET") this.read.delete(api);
    if (reply.status >= 300) return reply;
    if (request.method === "DELETE") {
      this.overlays.delete(path);
      this.authorizerNames.delete(path);
      if (id && !kind) this.backends.gateway.close(id);
      return reply;
    }
    const item = jsonOf<Item>(reply);
    if (kind === "authorizers" && item.name)
      this.authorizerNames.set(`${api}/${kind}/${item.authorizerId ?? item.id}`, `${api} ${item.name}`);
    if (request.method !== "POST")
      return withBody(reply, JSON.stringify({ ...item, ...this.overlays.get(path) }));
    if (!id) return withBody(reply, JSON.stringify({ ...item, ...(await this.open(root, item, caller)) }));
    if (kind === "deployments")
      this.snapshots.set(item.deploymentId ?? item.id, {
        routes: await this.routesOf(api, caller),
        errorHeaders: await this.errorHeadersOf(api, caller),
      });
    if (kind === "stages" && isHttp(api)) {
      this.overlay(`${path}/${item.stageName}`, { deploymentId: jsonOf<Item>(request).deploymentId });
    }
    return reply;
  }

  /** The reply to a call that moto lacks or gets wrong, if this is one. */
  private async answer(
    request: HttpRequest,
    path: string,
    api: string,
    caller: Caller,
  ): Promise<HttpReply | undefined> {
    const { method } = request;
    const operation = `${method} ${path.slice(api.length).replace(/(\/[^/]+)\/[^/]+/g, "$1/*")}`;
    if (operation === "POST /authorizers") {
      const isTaken = [...this.authorizerNames.values()].includes(`${api} ${jsonOf<Item>(request).name}`);
      return isTaken ? refusal(request, NAME_TAKEN, "BadRequestException") : undefined;
    }
    if (operation === "DELETE /authorizers/*") {
      const routes = await this.routesOf(api, caller);
      if (!routes.some(({ authorizer }) => path.endsWith(`/${authorizer?.id}`))) return undefined;
      // The provider takes a REST API's refusal for success. An HTTP API's it would retry for 30 minutes.
      const [code, status] = isHttp(api) ? ["SandboxError", 400] : ["ConflictException", 409];
      return refusal(request, STILL_IN_USE, code, status);
    }
    if (operation === "PATCH /resources/*/methods/*") {
      const changes = (jsonOf<Item>(request).patchOperations ?? []).filter((each) =>
        /^\/\w+$/.test(each.path),
      );
      const value = (text?: string): unknown =>
        text === "true" || text === "false" ? text === "true" : text || null;
      this.overlay(path, Object.fromEntries(changes.map((each) => [each.path.slice(1), value(each.value)])));
      return this.moto.serve({ ...request, method: "GET" });
    }
    if (!isHttp(api)) return undefined;
    if (operation === "PATCH /stages/*") {
      this.overlay(path, jsonOf(request));
      return this.moto.serve({ ...request, method: "GET" });
    }
    if (operation === "POST /deployments") {
      const deploymentId = randomUUID().slice(0, 6);
      this.overlay(`${path}/${deploymentId}`, {
        ...jsonOf<object>(request),
        deploymentId,
        deploymentStatus: "DEPLOYED",
      });
      return jsonReply(201, this.overlays.get(`${path}/${deploymentId}`));
    }
    if (!operation.endsWith(" /deployments/*")) return undefined;
    if (method === "PATCH") this.overlay(path, jsonOf(request));
    return this.overlays.has(path)
      ? jsonReply(200, {})
      : refusal(request, "No such deployment", "NotFoundException", 404);
  }

  private overlay(path: string, members: object): void {
    this.overlays.set(path, { ...this.overlays.get(path), ...members });
  }

  /** Gives the members that lead callers to the gateway. */
  private async open(root: string, item: Item, caller: Caller): Promise<object> {
    const id = item.apiId ?? item.id;
    const api = `${root}/${id}`;
    const apiEndpoint = await this.backends.gateway.open(id, () => {
      const reading = this.read.get(api) ?? this.readApi(api, id, caller);
      this.read.set(api, reading);
      return reading;
    });
    if (!isHttp(api)) return {};
    this.overlay(api, { apiEndpoint });
    this.backends.inventory.put("aws_apigatewayv2_api", id, { id, api_endpoint: apiEndpoint });
    return { apiEndpoint };
  }

  private async get(path: string, caller: Caller): Promise<Item> {
    return {
      ...jsonOf<Item>(await this.moto.call(caller, "apigateway", `GET ${path}`)),
      ...this.overlays.get(path),
    };
  }

  private async readApi(api: string, id: string, caller: Caller): Promise<Api> {
    const { items, item } = await this.get(`${api}/stages`, caller);
    const stages = (items ?? item ?? []).map(async (listed) => {
      const {
        stageName: name,
        autoDeploy,
        deploymentId = "",
      } = { ...listed, ...this.overlays.get(`${api}/stages/${listed.stageName}`) };
      return {
        name,
        ...(autoDeploy
          ? { routes: await this.routesOf(api, caller) }
          : (this.snapshots.get(deploymentId) ?? { routes: [] })),
      };
    });
    const executionArn = `arn:aws:execute-api:${caller.region}:${caller.account}:${id}`;
    const cors = isHttp(api) ? (await this.get(api, caller)).corsConfiguration : undefined;
    return {
      id,
      isHttp: isHttp(api),
      cors: cors?.allowOrigins ? cors : undefined,
      executionArn,
      stages: await Promise.all(stages),
    };
  }

  private async errorHeadersOf(api: string, caller: Caller): Promise<Stage["errorHeaders"]> {
    const responses = isHttp(api) ? [] : ((await this.get(`${api}/gatewayresponses`, caller)).item ?? []);
    const headersOf = (parameters: Item["responseParameters"]): object =>
      Object.fromEntries(
        Object.entries(parameters ?? {}).map(([name, quoted]) => [
          name.replace(/.*\./, ""),
          quoted.slice(1, -1),
        ]),
      );
    return Object.fromEntries(responses.map((each) => [each.statusCode, headersOf(each.responseParameters)]));
  }

  private async routesOf(api: string, caller: Caller): Promise<Route[]> {
    const known = new Map<string, Promise<Item>>();
    const get = (part: string): Promise<Item> => {
      if (!known.has(part)) known.set(part, this.get(`${api}/${part}`, caller));
      return known.get(part) as Promise<Item>;
    };
    if (isHttp(api))
      return Promise.all(((await get("routes")).items ?? []).map((route) => httpRoute(route, get)));
    const methods = ((await get("resources")).item ?? []).flatMap(({ id, path, resourceMethods }) =>
      Object.entries(resourceMethods ?? {}).map(async ([method, listed]): Promise<Route> => {
        const overlay = this.overlays.get(`${api}/resources/${id}/methods/${method}`);
        const {
          authorizationType = "NONE",
          authorizerId,
          methodIntegration: backend,
        } = { ...listed, ...overlay };
        const found =
          authorizerId && authorizationType !== "NONE" ? await get(`authorizers/${authorizerId}`) : undefined;
        return {
          method,
          path,
          authorization: authorizationType,
          authorizer:
            found?.id === undefined
              ? undefined
              : restAuthorizerOf(
                  found.id,
                  found.type,
                  found.authorizerUri,
                  found.authorizerResultTtlInSeconds,
                  found.identitySource,
                ),
          integration: backend
            ? { type: backend.type, uri: backend.uri ?? "", isPayload2: false }
            : undefined,
        };
      }),
    );
    return Promise.all(methods);
  }
}

const isHttp = (api: string): boolean => api.startsWith("/v2/");

async function httpRoute(route: Item, get: (part: string) => Promise<Item>): Promise<Route> {
  const { routeKey, target, authorizationType = "NONE", authorizerId } = route;
  const backend = target ? await get(target) : undefined;
  const found =
    authorizerId && authorizationType !== "NONE" ? await get(`authorizers/${authorizerId}`) : undefined;
  return {
    ...httpRouteOf(routeKey),
    authorization: authorizationType,
    authorizer:
      found?.authorizerId === undefined
        ? undefined
        : httpAuthorizerOf({
            id: found.authorizerId,
            uri: found.authorizerUri,
            ttlSeconds: found.authorizerResultTtlInSeconds,
            sources: found.identitySource,
            isPlain: found.authorizerPayloadFormatVersion === "2.0" && !found.enableSimpleResponses,
          }),
    integration: backend && {
      type: backend.integrationType,
      uri: backend.integrationUri ?? "",
      isPayload2: backend.payloadFormatVersion === "2.0",
    },
  };
}
