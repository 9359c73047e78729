/** Passes calls that the sandbox does not answer to moto, and tells the stand-ins about the pools and functions they make. */

import type { DataMap } from "../../model/data";
import { type Caller, dummyCredentials, identifyCaller } from "../account";
import { invokeArnOf } from "../functions/functions";
import type { HttpHandler, HttpReply, HttpRequest } from "../loopback";
import type { Backends } from "../provider/resource";
import { jsonOf, type Moto, operationOf, serviceOf, withBody } from "./moto";
import { MotoApis } from "./moto-apis";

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

/** Gives an assumed role the sandbox's access key for its account, since the sandbox tells accounts apart by key. */
function withSandboxKey(reply: HttpReply): HttpReply {
  const xml = String(reply.body);
  const { accessKeyId } = dummyCredentials(/:sts::(\d{12}):/.exec(xml)?.[1]);
  return withBody(reply, xml.replace(/(?<=<AccessKeyId>)\w+/, accessKeyId));
}

const POOL = "aws_cognito_user_pool";
const CLIENT = "aws_cognito_user_pool_client";
const GROUP = "aws_cognito_user_group";

interface CognitoReply {
  readonly UserPool?: { Id: string; Arn: string; Name: string; SchemaAttributes?: { Name: string }[] };
  readonly UserPoolClient?: { ClientId: string; UserPoolId: string; ReadAttributes?: string[] };
  readonly Group?: { GroupName: string; UserPoolId: string };
}

/** Copies user pools, clients and groups into the inventory, where the issuer and identity sources look them up. */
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
    inventory.put(POOL, id, { id, arn, name, schema, endpoint });
  }
  if (client) {
    const { ClientId: id, UserPoolId: user_pool_id, ReadAttributes: readable } = client;
    inventory.put(CLIENT, id, { id, user_pool_id, read_attributes: readable?.length ? readable : null });
  }
  if (group) {
    const { GroupName: name, UserPoolId: user_pool_id } = group;
    inventory.put(GROUP, `${user_pool_id}/${name}`, { name, user_pool_id });
  }
  const operation = operationOf(request);
  const given = jsonOf<Record<string, string>>(request);
  if (operation === "DeleteUserPool") inventory.delete(POOL, String(given.UserPoolId));
  if (operation === "DeleteUserPoolClient") inventory.delete(CLIENT, String(given.ClientId));
  if (operation === "DeleteGroup") inventory.delete(GROUP, `${given.UserPoolId}/${given.GroupName}`);
  if (operation === "CreateUserPool") {
    // Publishing moto's keys makes authorizers accept users who sign in at moto.
    const keys = await moto.call(caller, "cognito-idp", `GET /${pool?.Id}/.well-known/jwks.json`);
    issuer.alsoPublish(jsonOf(keys));
  }
}

interface Code {
  readonly ZipFile?: string;
  readonly S3Bucket?: string;
  readonly S3Key?: string;
}

interface FunctionRequest extends Code {
  readonly Code?: Code;
  readonly LoggingConfig?: object;
}

interface Configuration {
  readonly FunctionName: string;
  readonly Runtime?: string;
  readonly Handler: string;
  readonly Timeout: number;
  readonly Environment?: { readonly Variables?: Record<string, string> };
}

const FUNCTION_PATH = /^\/2015-03-31\/functions(?:\/([^/?]+))?(?:\/([^/?]+))?(?:\/([^/?]+))?/;

/** Moto keeps the records of functions, and the sandbox runs their zips. */
class MotoFunctions {
  /** Holds each function's logging settings by ARN. Moto forgets them, so every plan would update the function. */
  private readonly logging = new Map<string, object>();

  constructor(
    private readonly moto: Moto,
    private readonly backends: Backends,
  ) {}

  async serve(request: HttpRequest): Promise<HttpReply> {
    const reply = await this.moto.serve(request);
    const [isKnown, given = "", part, statement = ""] = FUNCTION_PATH.exec(request.url) ?? [];
    if (!isKnown || reply.status >= 300) return reply;
    const { inventory, functions } = this.backends;
    const caller = identifyCaller(request.headers.authorization);
    const { region } = caller;
    const name = decodeURIComponent(given).replace(/.*:function:/, "");
    const arn = `arn:aws:lambda:${caller.region}:${caller.account}:function:${name}`;
    const operation = `${request.method} ${part ?? ""}`;
    if (operation === "GET " && name) {
      const found = jsonOf<{ Configuration: Configuration }>(reply);
      const Configuration = { ...found.Configuration, LoggingConfig: this.logging.get(arn) };
      return withBody(reply, JSON.stringify({ ...found, Configuration }));
    }
    if (["POST ", "PUT code", "PUT configuration"].includes(operation)) {
      await this.deploy(jsonOf(reply), jsonOf(request), caller);
    } else if (operation === "DELETE ") {
      functions.remove(arn);
      inventory.delete("aws_lambda_function", arn);
    } else if (operation === "POST policy") {
      const { StatementId, Action: action, Principal: principal, SourceArn } = jsonOf<DataMap>(request);
      const permission = { function_name: arn, action, principal, source_arn: SourceArn, region };
      inventory.put("aws_lambda_permission", `${arn} ${StatementId}`, permission);
    } else if (operation === "DELETE policy") {
      inventory.delete("aws_lambda_permission", `${arn} ${decodeURIComponent(statement)}`);
    }
    return reply;
  }

  private async deploy(configuration: Configuration, sent: FunctionRequest, caller: Caller): Promise<void> {
    const { FunctionName: name, Handler: handler, Timeout: timeoutSeconds, Runtime = "" } = configuration;
    const arn = `arn:aws:lambda:${caller.region}:${caller.account}:function:${name}`;
    if (sent.LoggingConfig) this.logging.set(arn, sent.LoggingConfig);
    // A function with another runtime can be deployed, but calls to it answer 500.
    if (!Runtime.startsWith("nodejs")) return;
    const { ZipFile, S3Bucket, S3Key = "" } = sent.Code ?? sent;
    const stored = S3Bucket && (await this.moto.call(caller, "s3", `GET /${S3Bucket}/${encodeURI(S3Key)}`));
    const zip = ZipFile ? Buffer.from(ZipFile, "base64") : stored ? stored.body : undefined;
    const variables = configuration.Environment?.Variables ?? {};
    this.backends.functions.deploy(arn, { ...caller, name, handler, timeoutSeconds, variables }, zip);
    const record = { arn, function_name: name, region: caller.region, invoke_arn: invokeArnOf(arn) };
    this.backends.inventory.put("aws_lambda_function", arn, record);
  }
}
