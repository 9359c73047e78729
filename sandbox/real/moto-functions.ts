/** Moto keeps the records of functions, and the sandbox runs their zips. */
import { type Caller, identifyCaller } from "../account";
import type { HttpReply, HttpRequest } from "../loopback";
import type { Backends } from "../provider/resource";
import { jsonOf, type Moto, withBody } from "./moto";

interface Code {
  readonly ZipFile?: string;
  readonly S3Bucket?: string;
  readonly S3Key?: string;
}

interface Sent extends Code {
  readonly Code?: Code;
  readonly LoggingConfig?: object;
  readonly StatementId?: string;
  readonly Action?: string;
  readonly Principal?: string;
  readonly SourceArn?: string;
}

interface Configuration {
  readonly FunctionName: string;
  readonly FunctionArn: string;
  readonly Runtime?: string;
  readonly Handler: string;
  readonly Timeout: number;
  readonly Environment?: { readonly Variables?: Record<string, string> };
}

const PATH = /^\/2015-03-31\/functions(?:\/([^/?]+))?(?:\/([^/?]+))?(?:\/([^/?]+))?/;

export class MotoFunctions {
  /** By ARN. Moto forgets it, so every plan would update the function. */
  private readonly logging = new Map<string, object>();

  constructor(
    private readonly moto: Moto,
    private readonly backends: Backends,
  ) {}

  async serve(request: HttpRequest): Promise<HttpReply> {
    const reply = await this.moto.serve(request);
    const [isKnown, given = "", part, statement = ""] = PATH.exec(request.url) ?? [];
    if (!isKnown || reply.status >= 300) return reply;
    const { inventory, functions } = this.backends;
    const caller = identifyCaller(request.headers.authorization);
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
      const {
        StatementId,
        Action: action,
        Principal: principal,
        SourceArn: source_arn,
      } = jsonOf<Sent>(request);
      const permission = { function_name: arn, action, principal, source_arn, region: caller.region };
      inventory.put("aws_lambda_permission", `${arn} ${StatementId}`, permission);
    } else if (operation === "DELETE policy") {
      inventory.delete("aws_lambda_permission", `${arn} ${decodeURIComponent(statement)}`);
    }
    return reply;
  }

  private async deploy(configuration: Configuration, sent: Sent, caller: Caller): Promise<void> {
    const {
      FunctionName: name,
      Handler: handler,
      Timeout: timeoutSeconds,
      Runtime = "",
      Environment,
    } = configuration;
    const arn = `arn:aws:lambda:${caller.region}:${caller.account}:function:${name}`;
    if (sent.LoggingConfig) this.logging.set(arn, sent.LoggingConfig);
    // Other runtimes can be deployed, and answer 500.
    if (!Runtime.startsWith("nodejs")) return;
    const { ZipFile, S3Bucket, S3Key = "" } = sent.Code ?? sent;
    const stored = S3Bucket && (await this.moto.call(caller, "s3", `GET /${S3Bucket}/${encodeURI(S3Key)}`));
    const zip = ZipFile ? Buffer.from(ZipFile, "base64") : stored ? stored.body : undefined;
    const variables = Environment?.Variables ?? {};
    this.backends.functions.deploy(arn, { ...caller, name, handler, timeoutSeconds, variables }, zip);
    this.backends.inventory.put("aws_lambda_function", arn, {
      arn,
      function_name: name,
      region: caller.region,
      invoke_arn: `arn:aws:apigateway:${caller.region}:lambda:path/2015-03-31/functions/${arn}/invocations`,
    });
  }
}
