/** Makes Terraform run HashiCorp's own provider, and confines that provider so that it cannot reach AWS. */

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { SANDBOX_ACCOUNT, SANDBOX_REGION } from "../account";
import type { Children } from "../children";
import type { DynamoDb } from "../dynamodb";
import { awsEnvironment } from "../environment";
import { type Backend, type Configuration, readInstalledModules } from "../terraform/configuration";
import { PROVIDER_ADDRESSES, type ProviderMode } from "../terraform/shim";
import { type KeptProvider, keepProvider } from "./kept-provider";
import { INSTALL_COMMAND, type Moto } from "./moto";

export interface RealProviderOptions {
  /**
   * A filesystem mirror to take providers from.
   * @default - Terraform installs them as it always does
   */
  readonly pluginDir?: string;
  /**
   * Starts the mirror's provider once, and has every command attach to it. That saves seconds a command, but
   * suits only stacks with one provider block and no modules, run one at a time.
   * @default false
   */
  readonly keepsRunning?: boolean;
}

/** Overrides the provider's settings that choose where it calls and whose credentials it uses. */
const CONFINED = {
  ...Object.fromEntries(
    `access_key secret_key token profile shared_config_files shared_credentials_files custom_ca_bundle http_proxy
      https_proxy no_proxy ec2_metadata_service_endpoint`
      .split(/\s+/)
      .map((name) => [name, null]),
  ),
  endpoints: [{}],
  skip_metadata_api_check: "true",
  use_fips_endpoint: false,
  use_dualstack_endpoint: false,
  s3_use_path_style: true,
};
const LEADS_ELSEWHERE =
  /\b(endpoints|shared_config_files|shared_credentials_files|profile|https?_proxy|no_proxy|ec2_metadata_service_endpoint|skip_metadata_api_check)\b/;
const KEPT_OF_S3 = /^(bucket|key|region|encrypt|use_lockfile|dynamodb_table|workspace_key_prefix)$/;
/** These commands download providers and modules, and start no provider, so they keep the user's own proxy. */
const INSTALLS = ["init", "get"];
const HINT = `Install it with \`${INSTALL_COMMAND}\`, and pass --plugin-dir ~/avp-tools/plugins.`;

interface SandboxParts {
  readonly directory: string;
  readonly endpoint: string;
  readonly moto: Moto;
  readonly dynamodb: DynamoDb;
  readonly children: Children;
}

export function realProvider(
  { pluginDir, keepsRunning }: RealProviderOptions,
  parts: SandboxParts,
): ProviderMode {
  const { directory, endpoint, children } = parts;
  const binary = pluginDir === undefined ? undefined : findProvider(pluginDir);
  const { TF_CLI_CONFIG_FILE, TF_PLUGIN_CACHE_DIR } = process.env;
  const installation = pluginDir
    ? { TF_CLI_CONFIG_FILE: writeMirror(resolve(pluginDir), directory) }
    : { TF_CLI_CONFIG_FILE, TF_PLUGIN_CACHE_DIR };
  // Whatever else the provider might call goes to the sandbox too, which refuses it.
  const lower = { http_proxy: endpoint, https_proxy: endpoint, no_proxy: "" };
  const proxies = { ...lower, HTTP_PROXY: endpoint, HTTPS_PROXY: endpoint, NO_PROXY: "" };
  let kept: Promise<KeptProvider> | undefined;
  return {
    async prepare({ configuration, mirror, command, env, terraform }) {
      refuseUnconfined([configuration, ...readInstalledModules(mirror)]);
      const account = /^SANDBOX(\d{12})$/.exec(env.AWS_ACCESS_KEY_ID ?? "")?.[1];
      const aws = awsEnvironment(endpoint, account, env.AWS_REGION ?? env.AWS_DEFAULT_REGION);
      if (keepsRunning && binary) kept ??= keepProvider(binary, directory, children, { ...aws, ...proxies });
      const backends = new Map<Backend, Backend>();
      for (const backend of [configuration.backend, ...configuration.remoteStates.values()]) {
        const inMoto = canKeepInMoto(backend, terraform) && (await keepInMoto(backend, parts));
        if (inMoto) backends.set(backend, inMoto);
      }
      const blocks = configuration.awsProviders.map(({ name, alias }) => ({
        [name]: { alias, ...CONFINED },
      }));
      return {
        env: {
          ...Object.fromEntries(Object.keys(env).map((name) => [name, undefined])),
          ...aws,
          ...installation,
          ...(!INSTALLS.includes(command) && proxies),
          TF_REATTACH_PROVIDERS: (await kept)?.attach(mirror, configuration),
        },
        backends,
        override: blocks.length > 0 ? { provider: blocks } : {},
        hint: command === "init" ? `If Terraform could not get the AWS provider: ${HINT}` : undefined,
      };
    },
    stop: () => void kept?.then(({ stop }) => stop()).catch(() => {}),
  };
}

/**
 * An override file reaches only the root module's JSON, so any other provider block is refused if it could leave
 * the sandbox.
 */
function refuseUnconfined([root, ...modules]: readonly Configuration[]): void {
  const others = modules.flatMap(({ awsProviders, providerTexts }) => [...awsProviders, ...providerTexts]);
  for (const { file, text } of [...(root?.providerTexts ?? []), ...others]) {
    const [setting] = LEADS_ELSEWHERE.exec(text) ?? [];
    if (!setting) continue;
    throw new Error(
      `${file} gives a provider ${setting}, which could lead it out of the sandbox. Remove that setting: the sandbox can override it only in the root module's .tf.json files.`,
    );
  }
}

function findProvider(pluginDir: string): string {
  const [binary] = PROVIDER_ADDRESSES.map((address) => resolve(pluginDir, address))
    .filter((folder) => existsSync(folder))
    .flatMap((folder) =>
      readdirSync(folder, { recursive: true, encoding: "utf8" }).map((path) => join(folder, path)),
    )
    .filter((path) => /\/terraform-provider-aws[^/]*$/.test(path));
  if (!binary) throw new Error(`${pluginDir} holds no ${PROVIDER_ADDRESSES[0]}. ${HINT}`);
  return binary;
}

/**
 * Writes a CLI configuration that installs providers from `pluginDir`, and returns its path. OpenTofu looks under
 * its own registry's name, so the packages are linked there too.
 */
function writeMirror(pluginDir: string, directory: string): string {
  const [source, alias] = [join(pluginDir, "registry.terraform.io"), join(directory, "plugins")];
  mkdirSync(alias);
  for (const path of existsSync(source) ? readdirSync(source, { recursive: true, encoding: "utf8" }) : []) {
    // Terraform and OpenTofu follow a link to a package, but not a link to a folder above one.
    if (!/^([^/]+\/){2}([^/]+\/[^/]+|[^/]+\.zip)$/.test(path)) continue;
    const link = join(alias, "registry.opentofu.org", path);
    mkdirSync(join(link, ".."), { recursive: true });
    symlinkSync(join(source, path), link);
  }
  const file = join(directory, "mirror.tfrc");
  const mirrors = [pluginDir, alias].map(
    (path) => `  filesystem_mirror {\n    path = ${JSON.stringify(path)}\n  }\n`,
  );
  writeFileSync(file, `provider_installation {\n${mirrors.join("")}}\n`);
  return file;
}

/** Before 1.6, Terraform's S3 backend does not take the settings that lead it to the sandbox. */
function canKeepInMoto({ type, config }: Backend, terraform: string): boolean {
  const isPlain = (value: unknown): boolean => typeof value === "string" && !value.includes("${");
  if (type !== "s3" || !isPlain(config.bucket) || !isPlain(config.key)) return false;
  const env = { ...process.env, CHECKPOINT_DISABLE: "1" };
  return !/ v(0|1\.[0-5])\./.test(
    execFileSync(terraform, ["version"], { env, encoding: "utf8", stdio: "pipe" }),
  );
}

/** Creates the bucket and the lock table, which must exist before `init`, and returns a backend that uses them. */
async function keepInMoto({ config }: Backend, { moto, dynamodb, endpoint }: SandboxParts): Promise<Backend> {
  const { bucket, dynamodb_table: TableName } = config;
  const { role_arn = (config.assume_role as { role_arn?: string } | undefined)?.role_arn } = config;
  const account = /::(\d{12}):/.exec(String(role_arn))?.[1] ?? SANDBOX_ACCOUNT;
  const region = String(config.region ?? SANDBOX_REGION);
  await moto.call({ account, region: SANDBOX_REGION }, "s3", `PUT /${bucket}`);
  if (TableName) {
    const table = {
      TableName,
      BillingMode: "PAY_PER_REQUEST",
      KeySchema: [{ AttributeName: "LockID", KeyType: "HASH" }],
      AttributeDefinitions: [{ AttributeName: "LockID", AttributeType: "S" }],
    };
    // An earlier command may have made the table already.
    await dynamodb.call({ account, region }, "CreateTable", table).catch(() => {});
  }
  return {
    type: "s3",
    config: {
      ...Object.fromEntries(Object.entries(config).filter(([name]) => KEPT_OF_S3.test(name))),
      ...(role_arn !== undefined && { assume_role: { role_arn } }),
      use_path_style: true,
      endpoints: Object.fromEntries(["s3", "sts", "iam", "dynamodb"].map((service) => [service, endpoint])),
    },
  };
}
