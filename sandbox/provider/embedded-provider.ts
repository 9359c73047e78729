/** The default mode: Terraform attaches to a stand-in provider in this process, and so needs no download. */

import type {
  VerifiedPermissions,
  VerifiedPermissionsClientConfig,
} from "@aws-sdk/client-verifiedpermissions";
import { type handleUnaryCall, Server, ServerCredentials } from "@grpc/grpc-js";
import { sandboxClient } from "../account";
import type { Configuration } from "../terraform/configuration";
import { PROVIDER_ADDRESSES, type ProviderMode } from "../terraform/shim";
import { type Connection, handlers } from "./calls";
import { type ProviderRequest, providerService, SEVERITY_ERROR } from "./protocol";
import type { Backends, Context } from "./resource";
import { dataSources, resources } from "./resources";

export function embeddedProvider(backends: Backends): ProviderMode {
  const providers = new Map<string, Promise<Provider>>();
  return {
    async prepare({ folder, configuration }) {
      refuseUnknownTypes(configuration);
      const provider = providers.get(folder) ?? startProvider(backends, folder);
      providers.set(folder, provider);
      return { env: { TF_REATTACH_PROVIDERS: (await provider).reattach } };
    },
    stop() {
      for (const provider of providers.values()) void provider.then(({ stop }) => stop());
    },
  };
}

/** Names the types that have no stand-in, since Terraform's own message would blame the AWS provider for them. */
function refuseUnknownTypes({ types }: Configuration): void {
  const unknown = [
    ...types.resource.filter((type) => !resources[type]),
    ...types.data.filter((type) => !dataSources[type]),
  ].filter((type) => type.startsWith("aws_"));
  if (unknown.length === 0) return;
  throw new Error(
    `The sandbox has no stand-in for ${[...new Set(unknown)].join(", ")}. Run it with --real-provider, which takes any type that moto can serve.`,
  );
}

export interface Provider {
  /** The value of TF_REATTACH_PROVIDERS that makes Terraform use this provider. */
  readonly reattach: string;
  stop(): void;
}

/**
 * Serves the Terraform runs of one working directory. Without a directory the provider refuses all work. A
 * Terraform that was started by its full path gets such a provider, because it has the real state open.
 */
export async function startProvider(backends: Backends, directory?: string): Promise<Provider> {
  // All aliases attach to this one server, but each opens its own connection.
  const contexts = new Map<string, Context>();
  const clients = new Map<string, VerifiedPermissions>();

  const stopping = new AbortController();

  const connectionOf = (peer: string): Connection => ({
    configure(provider) {
      if (!directory) {
        throw new Error(
          "Inside the sandbox, run `terraform` from PATH: only that one keeps off the real state",
        );
      }
      const { account, region, maxRetries } = provider;
      const key = [account, region, maxRetries].join();
      const config = {
        region,
        customUserAgent: "terraform-provider-sandbox",
        retryStrategy: retryStrategy(maxRetries, stopping.signal),
      };
      const avp = clients.get(key) ?? sandboxClient(backends.endpoint, config, account);
      clients.set(key, avp);
      contexts.set(peer, { ...backends, provider, avp, directory });
    },
    context() {
      const context = contexts.get(peer);
      if (!context) throw new Error("The provider was used before it was configured");
      return context;
    },
  });

  const implementation: Record<string, handleUnaryCall<ProviderRequest, object>> = {};
  for (const [name, handle] of Object.entries(handlers)) {
    implementation[name] = async (call, reply) => {
      try {
        const answer = async (): Promise<object> => handle(call.request, connectionOf(call.getPeer()));
        reply(null, await (name === "ApplyResourceChange" ? backends.watch.write(answer) : answer()));
      } catch (error) {
        // A failed step leaves the resource as it was.
        const diagnostics = [{ severity: SEVERITY_ERROR, summary: summarize(error) }];
        reply(null, { newState: call.request.state, diagnostics });
      }
    };
  }

  const server = new Server({ "grpc.max_receive_message_length": -1, "grpc.enable_channelz": 0 });
  server.addService(providerService(), implementation);
  const port = await new Promise<number>((resolve, reject) =>
    server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(error) : resolve(bound),
    ),
  );

  const Addr = { Network: "tcp", String: `127.0.0.1:${port}` };
  const address = { Protocol: "grpc", ProtocolVersion: 6, Pid: process.pid, Test: true, Addr };
  return {
    reattach: JSON.stringify(Object.fromEntries(PROVIDER_ADDRESSES.map((name) => [name, address]))),
    stop() {
      stopping.abort();
      server.forceShutdown();
      for (const client of clients.values()) client.destroy();
    },
  };
}

/**
 * Words an error with its `fieldList`, which holds a ValidationException's reasons. The real provider drops that
 * list.
 */
function summarize(error: unknown): string {
  const { name, message, fieldList = [] } = error as Error & { fieldList?: { message: string }[] };
  return [
    name === "Error" ? message : `${name}: ${message}`,
    ...fieldList.map((field) => field.message),
  ].join("\n");
}

const retryToken = (count: number) => ({
  getRetryCount: () => count,
  getRetryDelay: () => Math.random() * Math.min(1000, 50 * 2 ** count),
});

/**
 * Retries throttling and transient faults as often as the real provider does. The SDK's own strategy
 * would give up early under heavy throttling, and would keep a stopped sandbox's process alive.
 */
function retryStrategy(
  maxRetries: number,
  stopped: AbortSignal,
): VerifiedPermissionsClientConfig["retryStrategy"] {
  return {
    acquireInitialRetryToken: async () => retryToken(0),
    async refreshRetryTokenForRetry(token, { errorType }) {
      const count = token.getRetryCount();
      if (stopped.aborted || count >= maxRetries || errorType === "CLIENT_ERROR") throw new Error("No retry");
      return retryToken(count + 1);
    },
    recordSuccess() {},
  };
}
