/**
 * Moto keeps the records of APIs, and the sandbox's gateway serves them. This file fills the gaps in moto's API
 * Gateway.
 */

import { randomUUID } from "node:crypto";
import { type Caller, identifyCaller } from "../account";
import {
  type Api,
  type ApiRecord,
  type Cors,
  NAME_TAKEN,
  type Route,
  STILL_IN_USE,
  type Stage,
  toHttpRoute,
  toRestRoute,
} from "../gateway/api";
import { type HttpReply, type HttpRequest, jsonReply } from "../loopback";
import type { Backends } from "../provider/resource";
import { jsonOf, type Moto, refusal, withBody } from "./moto";

/** The members of API Gateway's records that the gateway reads. */
interface Item extends ApiRecord {
  readonly id: string;
  readonly apiId: string;
  readonly name?: string;
  readonly path: string;
  readonly target?: string;
  readonly resourceMethods?: Readonly<Record<string, Item & { readonly methodIntegration?: Item }>>;
  readonly stageName: string;
  readonly deploymentId?: string;
  readonly autoDeploy?: boolean;
  readonly corsConfiguration?: Cors;
  readonly statusCode?: string;
  readonly responseParameters?: Readonly<Record<string, string>>;
  readonly items?: readonly Item[];
  readonly item?: readonly Item[];
  readonly patchOperations?: readonly { readonly path: string; readonly value?: string }[];
}

const PATH = /^(\/v2\/apis|\/restapis)(?:\/([^/?]+))?(?:\/([^/?]+))?/;

export class MotoApis {
  /** Holds, for each record's path, the members that moto forgets or cannot update. */
  private readonly overlays = new Map<string, object>();
  /** Holds, for each deployment's id, the routes as they were when the deployment was made. */
  private readonly snapshots = new Map<string, Omit<Stage, "name">>();
  /** Maps each authorizer's path to its API's path and its name, so that a repeated name can be refused. */
  private readonly authorizerNames = new Map<string, string>();
  /** Caches each API that has been read from moto, until the next write to that API. */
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

  /** Answers a call that moto lacks or gets wrong. Returns nothing for a call that moto should answer. */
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
      // The provider treats a REST API's conflict as success. It would retry an HTTP API's conflict for 30 minutes,
      // so that gets an error which is not retried.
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
      const deployment = { ...jsonOf<object>(request), deploymentId, deploymentStatus: "DEPLOYED" };
      this.overlay(`${path}/${deploymentId}`, deployment);
      return jsonReply(201, deployment);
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

  /** Starts serving a new API, and returns the members of its record that point callers at the gateway. */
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
    const reply = await this.moto.call(caller, "apigateway", `GET ${path}`);
    return { ...jsonOf<Item>(reply), ...this.overlays.get(path) };
  }

  private async readApi(api: string, id: string, caller: Caller): Promise<Api> {
    const { items, item } = await this.get(`${api}/stages`, caller);
    const stages = (items ?? item ?? []).map(async (listed) => {
      const stage = { ...listed, ...this.overlays.get(`${api}/stages/${listed.stageName}`) };
      const deployed = stage.autoDeploy
        ? { routes: await this.routesOf(api, caller) }
        : this.snapshots.get(stage.deploymentId ?? "");
      return { name: stage.stageName, routes: [], ...deployed };
    });
    const executionArn = `arn:aws:execute-api:${caller.region}:${caller.account}:${id}`;
    const given = isHttp(api) ? (await this.get(api, caller)).corsConfiguration : undefined;
    const cors = given?.allowOrigins ? given : undefined;
    return { id, isHttp: isHttp(api), cors, executionArn, stages: await Promise.all(stages) };
  }

  private async errorHeadersOf(api: string, caller: Caller): Promise<Stage["errorHeaders"]> {
    const responses = isHttp(api) ? [] : ((await this.get(`${api}/gatewayresponses`, caller)).item ?? []);
    const toHeader = ([name, quoted]: [string, string]) => [name.replace(/.*\./, ""), quoted.slice(1, -1)];
    const headersOf = (item: Item) =>
      Object.fromEntries(Object.entries(item.responseParameters ?? {}).map(toHeader));
    return Object.fromEntries(responses.map((each) => [each.statusCode, headersOf(each)]));
  }

  private async routesOf(api: string, caller: Caller): Promise<Route[]> {
    const known = new Map<string, Promise<Item>>();
    const get = (part: string): Promise<Item> => {
      if (!known.has(part)) known.set(part, this.get(`${api}/${part}`, caller));
      return known.get(part) as Promise<Item>;
    };
    const authorizerOf = async ({ authorizerId, authorizationType = "NONE" }: Item) => {
      const found =
        authorizerId && authorizationType !== "NONE" ? await get(`authorizers/${authorizerId}`) : undefined;
      // Moto answers for a missing authorizer with an error's body, which has no id.
      return (found?.authorizerId ?? found?.id) ? found : undefined;
    };
    if (isHttp(api)) {
      const routes = ((await get("routes")).items ?? []).map(async (route) =>
        toHttpRoute(route, await authorizerOf(route), route.target ? await get(route.target) : undefined),
      );
      return Promise.all(routes);
    }
    const methods = ((await get("resources")).item ?? []).flatMap(({ id, path, resourceMethods }) =>
      Object.entries(resourceMethods ?? {}).map(async ([method, listed]) => {
        const route = { ...listed, ...this.overlays.get(`${api}/resources/${id}/methods/${method}`) };
        return toRestRoute(
          method,
          path,
          route,
          await authorizerOf(route),
          route.methodIntegration || undefined,
        );
      }),
    );
    return Promise.all(methods);
  }
}

const isHttp = (api: string): boolean => api.startsWith("/v2/");
