import { devNull } from "node:os";
import { dummyCredentials, SANDBOX_REGION } from "./account";

export type Environment = Readonly<Record<string, string | undefined>>;

/** These variables could point a command at a real account or state. `TF_VAR_*` are the app's inputs, so they stay. */
const USER_SETTING = /^(AWS_|TF_(?!VAR_)|CDKTF_(OUTDIR|OUTPUT)$)/i;

/** Nothing listens on this port, so a program that is pointed at it fails at once. */
export const CLOSED_PORT = "127.0.0.1:1";

/** Returns the variables that make an AWS SDK call the sandbox and look for no other credentials. */
export function awsEnvironment(endpoint: string, account?: string, region = SANDBOX_REGION): Environment {
  const { accessKeyId, secretAccessKey } = dummyCredentials(account);
  return {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_REGION: region,
    AWS_DEFAULT_REGION: region,
    AWS_ENDPOINT_URL: endpoint,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
  };
}

/** Returns the user's environment, with the sandbox's settings instead of their AWS and Terraform ones. */
export function childEnvironment(endpoint: string): Environment {
  const noProxy = [process.env.NO_PROXY ?? process.env.no_proxy, "127.0.0.1"].filter(Boolean).join();
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !USER_SETTING.test(name))),
    ...awsEnvironment(endpoint),
    TF_CLI_CONFIG_FILE: devNull,
    CHECKPOINT_DISABLE: "1",
    DISABLE_VERSION_CHECK: "true",
    NO_PROXY: noProxy,
    no_proxy: noProxy,
  };
}
