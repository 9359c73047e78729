/**
 * The sandbox checks no signature. It reads a caller's account from the access key, and the region from the
 * signature's scope.
 */
import {
  VerifiedPermissions,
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

/** Creates a client with every setting given that the SDK would otherwise read from the user's AWS configuration. */
export function sandboxClient(endpoint: string, config?: VerifiedPermissionsClientConfig, account?: string) {
  return new VerifiedPermissions({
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
