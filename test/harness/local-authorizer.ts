/** The handler of a synthesized stack's authorizer, run in this process before real Cedar. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { IsAuthorizedInput } from "@aws-sdk/client-verifiedpermissions";
import { strFromU8, unzipSync } from "fflate";
import type { StoredEntity } from "../../client/entities/stored-entity";
import type { Services } from "../../lambda/authorizer/authorize-request";
import { buildHandler } from "../../lambda/authorizer/handler";
import { CONFIG_FILE } from "../../model/authorizer/handler-config";
import type { DataMap } from "../../model/data";
import type { Question } from "../../model/decide/decider";
import type { EmbeddedDecider } from "../../model/decide/embedded";
import type { EntityGraph } from "../../model/entities/graph";
import { Inventory } from "../../sandbox/inventory";
import { Issuer } from "../../sandbox/issuer";
import { structure } from "../../sandbox/service/input";
import { action, entity } from "../../sandbox/service/members";
import { context, entities } from "../../sandbox/service/request-data";

export const issuer = new Issuer(new Inventory());
export const OIDC = { issuer: "https://login.example.com/", audiences: ["app"] };

type Asked = Question & { readonly graph: EntityGraph };

const questionMembers = structure({ principal: entity, action, resource: entity });

/** An SDK client for a store that answers `IsAuthorized` as `decider` does. */
export function storeOver(decider: EmbeddedDecider, onQuestion?: (asked: Asked) => void): Services["store"] {
  const send = async ({ input }: { input: IsAuthorizedInput }): Promise<object> => {
    const question = { ...questionMembers(input, ""), context: context(input.context, "") ?? {} };
    const graph = entities(input.entities, "");
    onQuestion?.({ ...question, graph });
    const { decision, errors } = decider.decide(question, graph);
    return { decision, errors: errors.map((errorDescription) => ({ errorDescription })) };
  };
  return { send } as Services["store"];
}

/** The rest are changes to the event, which is `GET /docs/memo` on a REST API. */
export interface LocalRequest extends DataMap {
  readonly claims?: DataMap;
  /** The entity table, by id. */
  readonly items?: Readonly<Record<string, StoredEntity>>;
  readonly token?: string;
  readonly headers?: DataMap;
}

/** A call gives the log's line, with the `status` and what the store was `asked`. */
export function localAuthorizer(
  stackFolder: string,
  decider: EmbeddedDecider,
  replacing: Partial<Services> = {},
) {
  const { resource } = JSON.parse(readFileSync(join(stackFolder, "cdk.tf.json"), "utf8"));
  const { filename, environment } =
    resource.aws_lambda_function[Object.keys(resource.aws_lambda_function)[0] ?? ""];
  const zip = unzipSync(readFileSync(join(stackFolder, filename)), {
    filter: ({ name }) => name === CONFIG_FILE,
  });
  const config = JSON.parse(strFromU8(zip[CONFIG_FILE] as Uint8Array));
  let [stored, line, asked]: [LocalRequest["items"], DataMap, Asked[]] = [{}, {}, []];
  const services: Services = {
    store: storeOver(decider, (question) => asked.push(question)),
    resolve: ({ id }) => stored?.[id],
    fetch: async (url) =>
      new TextEncoder().encode(String((await issuer.serve(url)).body)).buffer as ArrayBuffer,
    ...replacing,
  };
  const handler = buildHandler(config, environment.variables, services, (text) => {
    line = JSON.parse(text);
  });
  return async ({
    claims,
    items,
    token,
    ...event
  }: LocalRequest = {}): Promise<DataMap & { status: number }> => {
    [stored, asked] = [items, []];
    const authorization = token ?? issuer.token({ iss: OIDC.issuer, aud: "app", sub: "ann", ...claims });
    const request = {
      methodArn: "arn:aws:execute-api:us-east-1:123456789012:api/v1/GET/docs/memo",
      httpMethod: "GET",
      resource: "/docs/{id}",
      pathParameters: { id: "memo" },
      ...event,
      headers: { authorization, ...event.headers },
    };
    const invocation = { functionName: "f", getRemainingTimeInMillis: () => 9000 };
    const response = await handler(request, invocation).catch((error) => error);
    const effect: string | undefined = response.policyDocument?.Statement[0].Effect;
    const status = effect
      ? effect === "Allow"
        ? 200
        : 403
      : response.message === "Unauthorized"
        ? 401
        : 500;
    return { ...line, status, response, asked };
  };
}
