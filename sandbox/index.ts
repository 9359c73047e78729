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
import { serveOnLoopback } from "./loopback";
import { Service, type ServiceOptions } from "./service/service";
import { onShutdown } from "./shutdown";
import { installShim } from "./terraform/shim";
import { WriteWatch } from "./write-watch";

export { SANDBOX_ACCOUNT, SANDBOX_REGION } from "./account";
export type { RunOptions, RunResult } from "./children";
export type { Service } from "./service/service";
export type { Store } from "./service/store";
export { hasTerraform } from "./terraform/binary";

export type SandboxOptions = ServiceOptions;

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

  const inventory = new Inventory();
  const issuer = new Issuer(inventory);
  const service = new Service(options, { inventory, issuer });
  const dynamodb = new DynamoDb(options.recordCalls ?? true);
  const server = await serveOnLoopback(serveEndpoint(service, dynamodb, issuer));
  const endpoint = server.url;
  const functions = new Functions(directory, endpoint);
  const gateway = new Gateway(inventory, functions);
  const watch = new WriteWatch();
  const shim = await installShim(directory, {
    endpoint,
    service,
    inventory,
    dynamodb,
    functions,
    gateway,
    watch,
  });
  running.push(gateway, functions, server, dynamodb, shim);
  const env = { ...childEnvironment(endpoint), ...shim.env };

  return {
    endpoint,
    env,
    directory,
    service,
    dynamodb,
    issuer,
    functions,
    applied: (type) => inventory.all(type),
    afterEachWrite: (observer) => watch.afterEach(observer),
    client(config) {
      const client = sandboxClient(endpoint, config);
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
}
