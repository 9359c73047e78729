import { devNull } from "node:os";
import { dummyCredentials, SANDBOX_REGION } from "./account";

export type Environment = Readonly<Record<string, string | undefined>>;

/** Settings that could lead a child to a real account or state. TF_VAR_* are the app's inputs, and stay. */
const USER_SETTING = /^(AWS_|TF_(?!VAR_)|CDKTF_(OUTDIR|OUTPUT)$)/i;

/** Nothing listens here. */
export const CLOSED_PORT = "127.0.0.1:1";

/** What makes an AWS SDK use the sandbox, and look nowhere else. */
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

/** The user's environment, with the sandbox in the place of AWS. */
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
