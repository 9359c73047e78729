import type { VerifiedpermissionsIdentitySource } from "@cdktf/provider-aws/lib/verifiedpermissions-identity-source";
import type { TerraformProvider } from "cdktf";
import { Construct } from "constructs";
import type { CognitoTokens, GroupMapping, OidcTokens } from "./identity/token-source";
import type { IPolicyStore } from "./store/store-base";

export interface IdentitySourceProps {
  /** It must have a schema, and can have only one source. */
  readonly store: IPolicyStore;
  readonly tokens:
    | Omit<CognitoTokens, "tokenUse">
    | (OidcTokens & {
        /** Goes before the id of each principal and group, with a `|`. A user pool's id does that for Cognito. */
        readonly entityIdPrefix: string;
        /** @default "id" - the one kind of token that the store takes */
        readonly tokenUse?: "id" | "access";
        /** @default "sub" */
        readonly idClaim?: string;
      });
  /** An entity type, with or without its namespace. */
  readonly principalType: string;
  /** @default - principals are in no group */
  readonly groups?: GroupMapping;
  /** @default - the stack's default AWS provider */
  readonly provider?: TerraformProvider;
}

/** Lets applications call IsAuthorizedWithToken on a store. The `Authorizer` needs none. */
export class IdentitySource extends Construct {
  /** Any change gives the source a new id. */
  readonly identitySourceId: string;
  readonly resource: VerifiedpermissionsIdentitySource;

  constructor(scope: Construct, id: string, props: IdentitySourceProps) {
    super(scope, id);
    // Loaded on first use, so that an app with only a store does not pay for it.
    const {
      declareSource,
    }: typeof import("./identity/declare-source") = require("./identity/declare-source");
    this.resource = declareSource(this, props);
    this.identitySourceId = this.resource.id;
  }
}
