import type { VerifiedpermissionsIdentitySource } from "@cdktf/provider-aws/lib/verifiedpermissions-identity-source";
import { Construct } from "constructs";
import type { IdentitySourceProps } from "./identity/declare-source";

/** Lets applications call IsAuthorizedWithToken on a store. The `Authorizer` needs none. */
export class IdentitySource extends Construct {
  /** The service's id. Any change gives the source a new one. */
  readonly identitySourceId: string;
  /** The provider's resource, for settings that have no prop here. */
  readonly resource: VerifiedpermissionsIdentitySource;

  constructor(scope: Construct, id: string, props: IdentitySourceProps) {
    super(scope, id);
    // The bindings are loaded on first use, so that an app with only a store does not pay for them.
    const {
      declareSource,
    }: typeof import("./identity/declare-source") = require("./identity/declare-source");
    this.resource = declareSource(this, props);
    this.identitySourceId = this.resource.id;
  }
}
