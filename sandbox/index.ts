import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type {
  VerifiedPermissions,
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
import { embeddedProvider, startProvider } from "./provider/embedded-provider";
import type { Backends } from "./provider/resource";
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
export type { Store } from "./service/store";
export { hasTerraform } from "./terraform/binary";

export interface SandboxOptions extends ServiceOptions {
  /** Runs HashiCorp's AWS provider and moto instead of the stand-in provider. */
  readonly realProvider?: RealProviderOptions;
  /** @default - `TERRAFORM_BINARY_NAME`, or else `terraform` */
  readonly terraform?: string;
}

export interface Sandbox extends Backends {
  /** The complete environment that commands in the sandbox get. */
  readonly env: Environment;
  /** A temporary folder that `stop` removes. cdktf synthesizes into `cdktf.out` inside it. */
  readonly directory: string;
  /** Lists the resources of a type such as `aws_iam_role_policy`, with the attributes that Terraform last applied. */
  applied(type: string): Record<string, unknown>[];
  /** Makes Terraform write one thing at a time, and wait for `observer` after each. Call the result to stop that. */
  afterEachWrite(observer: () => Promise<void>): () => void;
  /** Creates an SDK client for this sandbox, which `stop` closes. */
  client(config?: VerifiedPermissionsClientConfig): VerifiedPermissions;
  /** Runs a command in the sandbox. The promise rejects only if the command cannot be started. */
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
    cancelShutdownHook();
    children.kill();
    for (const part of running.splice(0)) part.stop();
    rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
  };
  const cancelShutdownHook = onShutdown(stopNow);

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

/**
 * Starts the stand-ins, and returns them with the environment that points commands at them. Each joins `running` as
 * it starts, so that a failure part way can stop the earlier ones.
 */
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
  const watch = new WriteWatch();
  const backends = { endpoint, service, inventory, issuer, dynamodb, functions, gateway, watch };
  serve = serveEndpoint(backends, moto && routeToMoto(moto, backends));
  const mode = moto
    ? realProvider(options.realProvider ?? {}, { directory, endpoint, moto, dynamodb, children })
    : embeddedProvider(backends);
  running.push(gateway, functions, dynamodb, mode);

  const terraform = findTerraform(options.terraform);
  if (!terraform) return { backends, env };
  const shim = await installShim({ root: directory, terraform, mode, watch });
  const refusing = await startProvider(backends);
  running.push(shim, refusing);
  // The shim overrides both variables, so they affect only a Terraform that was started by its full path.
  const aroundShim = { TF_DATA_DIR: join(directory, ".terraform"), TF_REATTACH_PROVIDERS: refusing.reattach };
  return { backends, env: { ...env, ...shim.env, ...aroundShim } };
}
