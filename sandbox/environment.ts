import { devNull } from "node:os";
import { dummyCredentials, SANDBOX_REGION } from "./account";

export type Environment = Readonly<Record<string, string | undefined>>;

/** Settings that could lead a child to a real account or state. TF_VAR_* are the app's inputs, and stay. */
const USER_SETTING = /^(AWS_|TF_(?!VAR_)|CDKTF_(OUTDIR|OUTPUT)$)/i;

/** The user's environment, with the sandbox in the place of AWS. */
export function childEnvironment(endpoint: string): Environment {
  const { accessKeyId, secretAccessKey } = dummyCredentials();
  const noProxy = [process.env.NO_PROXY ?? process.env.no_proxy, "127.0.0.1"].filter(Boolean).join();
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !USER_SETTING.test(name))),
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_REGION: SANDBOX_REGION,
    AWS_DEFAULT_REGION: SANDBOX_REGION,
    AWS_ENDPOINT_URL: endpoint,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    TF_CLI_CONFIG_FILE: devNull,
    CHECKPOINT_DISABLE: "1",
    DISABLE_VERSION_CHECK: "true",
    NO_PROXY: noProxy,
    no_proxy: noProxy,
  };
}
