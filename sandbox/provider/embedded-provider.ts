/** The default mode: Terraform attaches to a stand-in provider in this process, and so needs no download. */
import type { Configuration } from "../terraform/configuration";
import type { ProviderMode } from "../terraform/shim";
import type { Backends } from "./resource";
import { dataSources, resources } from "./resources";
import { type Provider, startProvider } from "./server";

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

/** Terraform's own message would blame the AWS provider for what only the sandbox lacks. */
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
