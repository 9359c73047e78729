/** Sends the calls that the sandbox does not answer itself to moto, and wires its stand-ins from what they make. */
import { dummyCredentials, identifyCaller } from "../account";
import type { HttpHandler, HttpReply, HttpRequest } from "../loopback";
import type { Backends } from "../provider/resource";
import { jsonOf, type Moto, operationOf, serviceOf, withBody } from "./moto";
import { MotoApis } from "./moto-apis";
import { MotoFunctions } from "./moto-functions";

export function routeToMoto(moto: Moto, backends: Backends): HttpHandler {
  const [apis, functions] = [new MotoApis(moto, backends), new MotoFunctions(moto, backends)];
  return async (request) => {
    const service = serviceOf(request);
    if (service === "apigateway") return apis.serve(request);
    if (service === "lambda") return functions.serve(request);
    const reply = await moto.serve(request);
    if (reply.status >= 300) return reply;
    if (service === "cognito-idp") await recordPools(request, reply, moto, backends);
    return operationOf(request).startsWith("AssumeRole") ? withSandboxKey(reply) : reply;
  };
}

/** The sandbox tells accounts apart by their access keys. */
function withSandboxKey(reply: HttpReply): HttpReply {
  const xml = String(reply.body);
  const { accessKeyId } = dummyCredentials(/:sts::(\d{12}):/.exec(xml)?.[1]);
  return withBody(reply, xml.replace(/(?<=<AccessKeyId>)\w+/, accessKeyId));
}

interface CognitoReply {
  readonly UserPool?: { Id: string; Arn: string; Name: string; SchemaAttributes?: { Name: string }[] };
  readonly UserPoolClient?: { ClientId: string; UserPoolId: string; ReadAttributes?: string[] };
  readonly Group?: { GroupName: string; UserPoolId: string };
}

/** For the issuer, which signs only what a pool could, and for identity sources. */
async function recordPools(
  request: HttpRequest,
  reply: HttpReply,
  moto: Moto,
  { inventory, issuer }: Backends,
): Promise<void> {
  const caller = identifyCaller(request.headers.authorization);
  const { UserPool: pool, UserPoolClient: client, Group: group } = jsonOf<CognitoReply | null>(reply) ?? {};
  if (pool) {
    const { Id: id, Arn: arn, Name: name, SchemaAttributes = [] } = pool;
    const schema = SchemaAttributes.map(({ Name }) => ({ name: Name.replace("custom:", "") }));
    const endpoint = `cognito-idp.${caller.region}.amazonaws.com/${id}`;
    inventory.put("aws_cognito_user_pool", id, { id, arn, name, schema, endpoint });
  }
  if (client) {
    const { ClientId: id, UserPoolId: user_pool_id, ReadAttributes: readable } = client;
    inventory.put("aws_cognito_user_pool_client", id, {
      id,
      user_pool_id,
      read_attributes: readable?.length ? readable : null,
    });
  }
  if (group) {
    const { GroupName: name, UserPoolId: user_pool_id } = group;
    inventory.put("aws_cognito_user_group", `${user_pool_id}/${name}`, { name, user_pool_id });
  }
  const operation = operationOf(request);
  const given = jsonOf<Record<string, string>>(request);
  if (operation === "DeleteUserPool") inventory.delete("aws_cognito_user_pool", String(given.UserPoolId));
  if (operation === "DeleteUserPoolClient")
    inventory.delete("aws_cognito_user_pool_client", String(given.ClientId));
  if (operation === "DeleteGroup")
    inventory.delete("aws_cognito_user_group", `${given.UserPoolId}/${given.GroupName}`);
  if (operation === "CreateUserPool") {
    // So that a user who signs in at moto is let in too.
    issuer.alsoPublish(
      jsonOf(await moto.call(caller, "cognito-idp", `GET /${pool?.Id}/.well-known/jwks.json`)),
    );
  }
}
