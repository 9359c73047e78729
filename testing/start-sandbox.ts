/** The part of the sandbox that users' tests may rely on. */

import type { Quotas } from "../model/service-rules";
import type * as Parts from "../sandbox";
import { dummyCredentials, SANDBOX_REGION } from "../sandbox/account";
import { checkOptions } from "./model-options";

export interface SandboxOptions {
  /**
   * Runs HashiCorp's AWS provider, and the `moto_server` on PATH for the other services.
   * @default - true if `pluginDir` is given
   */
  readonly realProvider?: boolean;
  /**
   * A filesystem mirror to take that provider from.
   * @default - Terraform installs it as it always does
   */
  readonly pluginDir?: string;
  /**
   * The quotas that AWS has raised.
   * @default - those of a new account
   */
  readonly quotas?: Partial<Quotas>;
}

export interface CommandResult {
  /** The command's exit status. */
  readonly status: number;
  /** The command's standard output. */
  readonly stdout: string;
  /** The command's standard error. */
  readonly stderr: string;
}

export interface Sandbox {
  /** The loopback URL that stands in for AWS. */
  readonly endpoint: string;
  /** The environment that commands get. It leads AWS's SDKs and Terraform to the sandbox. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Makes an AWS SDK client in this process call the sandbox: `new DynamoDBClient(sandbox.sdkConfig)`. */
  readonly sdkConfig: {
    readonly endpoint: string;
    readonly region: string;
    readonly credentials: { readonly accessKeyId: string; readonly secretAccessKey: string };
  };
  /** Runs a command, such as `cdktf deploy`, in the sandbox. Rejects only if it cannot be started. */
  run(command: string, args?: readonly string[], options?: { readonly cwd?: string }): Promise<CommandResult>;
  /** Signs a token with these claims, which a deployed authorizer accepts as its issuer's. */
  token(claims: Readonly<Record<string, unknown>>): string;
  /** Stops every process that the sandbox started, and deletes what was deployed. */
  stop(): Promise<void>;
}

/** Starts empty stand-ins for AWS on loopback. Your own process's environment stays as it is. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  checkOptions(options, ["realProvider", "pluginDir", "quotas"]);
  const { pluginDir, realProvider = pluginDir !== undefined, quotas } = options;
  // The sandbox is loaded only here, so that a test that needs only `localStore` does not wait for gRPC.
  const parts: typeof Parts = require("../sandbox");
  const { endpoint, env, issuer, run, stop } = await parts.startSandbox({
    quotas,
    recordCalls: false,
    realProvider: realProvider ? { pluginDir } : undefined,
  });
  const sdkConfig = { endpoint, region: SANDBOX_REGION, credentials: dummyCredentials() };
  return { endpoint, env, sdkConfig, run, stop, token: (claims) => issuer.token(claims) };
}
