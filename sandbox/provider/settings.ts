// The provider block.
import { SANDBOX_ACCOUNT, SANDBOX_REGION } from "../account";
import {
  block,
  bool,
  listOf,
  mapOf,
  number,
  optional,
  type ProviderSettings,
  type StateOf,
  setOf,
  string,
} from "./shape";

export const providerShape = {
  region: optional(string),
  max_retries: optional(number),
  allowed_account_ids: optional(setOf(string)),
  forbidden_account_ids: optional(setOf(string)),
  default_tags: block({ tags: optional(mapOf(string)) }),
  assume_role: block(
    {
      role_arn: optional(string),
      duration: optional(string),
      external_id: optional(string),
      policy: optional(string),
      policy_arns: optional(setOf(string)),
      session_name: optional(string),
      source_identity: optional(string),
      tags: optional(mapOf(string)),
      transitive_tag_keys: optional(setOf(string)),
    },
    { repeats: "list" },
  ),
  // The rest is accepted and ignored: the sandbox never looks for credentials.
  access_key: optional(string),
  secret_key: optional(string),
  token: optional(string),
  profile: optional(string),
  shared_config_files: optional(listOf(string)),
  shared_credentials_files: optional(listOf(string)),
  retry_mode: optional(string),
  sts_region: optional(string),
  use_dualstack_endpoint: optional(bool),
  use_fips_endpoint: optional(bool),
  skip_credentials_validation: optional(bool),
  skip_metadata_api_check: optional(string),
  skip_region_validation: optional(bool),
  skip_requesting_account_id: optional(bool),
};

export function readSettings(config: StateOf<typeof providerShape>): ProviderSettings {
  const account = accountOfRole(config.assume_role.at(-1)?.role_arn);
  const { allowed_account_ids: allowed, forbidden_account_ids: forbidden } = config;
  if ((allowed?.length && !allowed.includes(account)) || forbidden?.includes(account)) {
    throw new Error(`AWS account ID not allowed: ${account}`);
  }
  return {
    account,
    region: config.region ?? SANDBOX_REGION,
    maxRetries: config.max_retries ?? 25,
    defaultTags: config.default_tags[0]?.tags ?? {},
  };
}

function accountOfRole(arn: string | null | undefined): string {
  if (!arn || typeof arn !== "string") return SANDBOX_ACCOUNT;
  const account = /^arn:[\w-]+:iam::(\d{12}):role\/./.exec(arn)?.[1];
  if (!account) throw new Error(`assume_role.role_arn is not the ARN of a role: ${arn}`);
  return account;
}
