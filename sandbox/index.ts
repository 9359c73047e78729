import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type {
  VerifiedPermissionsClient,
  VerifiedPermissionsClientConfig,
} from "@aws-sdk/client-verifiedpermissions";
import { sandboxClient } from "./account";
import { Children, type RunOptions, type RunResult } from "./children";
import { DynamoDb } from "./dynamodb";
import { serveEndpoint } from "./endpoint";
import { childEnvironment, type Environment } from "./environment";
import { Functions } from "./functions/functions";
import { Gateway } from "./gateway/gateway";
import { Inventory } from "./inventory";
import { Issuer } from "./issuer";
import { type HttpHandler, serveOnLoopback } from "./loopback";
import { embeddedProvider } from "./provider/embedded-provider";
import type { Backends } from "./provider/resource";
import { startProvider } from "./provider/server";
import { Moto } from "./real/moto";
import { type RealProviderOptions, realProvider } from "./real/real-provider";
import { routeToMoto } from "./real/router";
import { Service, type ServiceOptions } from "./service/service";
import { onShutdown } from "./shutdown";
import { findTerraform } from "./terraform/binary";
import { installShim } from "./terraform/shim";
import { WriteWatch } from "./write-watch";

export { SANDBOX_ACCOUNT, SANDBOX_REGION } from "./account";
export type { RunOptions, RunResult } from "./children";
export type { Service } from "./service/service";
export type { Store } from "./service/store";
export { hasTerraform } from "./terraform/binary";

export interface SandboxOptions extends ServiceOptions {
  /** Runs HashiCorp's AWS provider and moto, in the place of the embedded provider. */
  readonly realProvider?: RealProviderOptions;
  /** @default - `TERRAFORM_BINARY_NAME`, or else `terraform` */
  readonly terraform?: string;
}

export interface Sandbox {
  /** The loopback URL that stands in for AWS. */
  readonly endpoint: string;
  /** The whole environment that children get. */
  readonly env: Environment;
  /** A temporary folder, removed on stop. cdktf synthesizes into `cdktf.out` below it. */
  readonly directory: string;
  /** The Verified Permissions stand-in, to watch it or make it misbehave. */
  readonly service: Service;
  readonly dynamodb: DynamoDb;
  /** Signs tokens, and serves the keys that functions fetch. */
  readonly issuer: Issuer;
  readonly functions: Functions;
  /** The resources of a type such as `aws_iam_role_policy`, with their attributes as Terraform last applied them. */
  applied(type: string): Record<string, unknown>[];
  /** Has Terraform write one thing at a time, and wait for `observer` after each. Returns a function that ends this. */
  afterEachWrite(observer: () => Promise<void>): () => void;
  /** A new SDK client for this sandbox, closed on stop. */
  client(config?: VerifiedPermissionsClientConfig): VerifiedPermissionsClient;
  /** Rejects only if the command cannot be started. */
  run(command: string, args?: readonly string[], options?: RunOptions): Promise<RunResult>;
  stop(): Promise<void>;
}

export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), "avp-sandbox-")));
  const children = new Children();
  const running: { stop(): void }[] = [];
  let stopped = false;

  const stopNow = () => {
    stopped = true;
    callOff();
    children.kill();
    for (const part of running.splice(0)) part.stop();
    rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
  };
  const callOff = onShutdown(stopNow);

  try {
    const { backends, env } = await startParts(options, directory, children, running);
    return {
      ...backends,
      env,
      directory,
      applied: (type) => backends.inventory.all(type),
      afterEachWrite: (observer) => backends.watch.afterEach(observer),
      client(config) {
        const client = sandboxClient(backends.endpoint, config);
        running.push({ stop: () => client.destroy() });
        return client;
      },
      async run(command, args = [], runOptions = {}) {
        if (stopped) throw new Error(`Could not run ${command}: the sandbox has stopped`);
        return children.run(command, args, { ...runOptions, env: { ...env, ...runOptions.env } });
      },
      async stop() {
        stopped = true;
        await children.stop();
        stopNow();
      },
    };
  } catch (error) {
    stopNow();
    throw error;
  }
}

/** Adds each part to `running` as it starts. Gives the parts, and the environment that leads children to them. */
async function startParts(
  options: SandboxOptions,
  directory: string,
  children: Children,
  running: { stop(): void }[],
): Promise<{ backends: Backends; env: Environment }> {
  let serve: HttpHandler | undefined;
  const server = await serveOnLoopback(async (request) => serve?.(request) ?? { status: 503, body: "" });
  running.push(server);
  const endpoint = server.url;
  const env = { ...childEnvironment(endpoint), CDKTF_OUTPUT: join(directory, "cdktf.out") };
  const moto = options.realProvider && (await Moto.start(children, env));
  const inventory = new Inventory();
  const issuer = new Issuer(inventory);
  const service = new Service(options, { inventory, issuer });
  const dynamodb = new DynamoDb(options.recordCalls ?? true, moto);
  const functions = new Functions(directory, endpoint);
  const gateway = new Gateway(inventory, functions);
  const backends = {
    endpoint,
    service,
    inventory,
    issuer,
    dynamodb,
    functions,
    gateway,
    watch: new WriteWatch(),
  };
  serve = serveEndpoint(backends, moto && routeToMoto(moto, backends));
  const mode = moto
    ? realProvider(options.realProvider ?? {}, { directory, endpoint, moto, children })
    : embeddedProvider(backends);
  running.push(gateway, functions, dynamodb, mode);

  const terraform = findTerraform(options.terraform);
  if (!terraform) return { backends, env };
  const shim = await installShim({ root: directory, terraform, mode, watch: backends.watch });
  const refusing = await startProvider(backends);
  running.push(shim, refusing);
  // These two reach only a Terraform that was started around the shim.
  const aroundShim = { TF_DATA_DIR: join(directory, ".terraform"), TF_REATTACH_PROVIDERS: refusing.reattach };
  return { backends, env: { ...env, ...shim.env, ...aroundShim } };
}
