// Who a caller is in the sandbox. Nothing checks a signature, so the access key just names the account.
import {
  VerifiedPermissionsClient,
  type VerifiedPermissionsClientConfig,
} from "@aws-sdk/client-verifiedpermissions";

export const SANDBOX_ACCOUNT = "123456789012";
export const SANDBOX_REGION = "us-east-1";

export const dummyCredentials = (account = SANDBOX_ACCOUNT) => ({
  accessKeyId: `SANDBOX${account}`,
  secretAccessKey: "sandbox",
});

export const identifyCaller = (authorization = "") => ({
  account: /Credential=SANDBOX(\d{12})\//.exec(authorization)?.[1] ?? SANDBOX_ACCOUNT,
  region: /Credential=[^/]*\/\d{8}\/([^/]+)\//.exec(authorization)?.[1] ?? SANDBOX_REGION,
});

/** Spells out the settings that the SDK would otherwise take from the user's own AWS configuration. */
export function sandboxClient(endpoint: string, config?: VerifiedPermissionsClientConfig, account?: string) {
  return new VerifiedPermissionsClient({
    region: SANDBOX_REGION,
    credentials: dummyCredentials(account),
    defaultsMode: "legacy",
    retryMode: "standard",
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    ...config,
    endpoint,
  });
}

export interface Caller {
  readonly account: string;
  readonly region: string;
}
