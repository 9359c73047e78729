import { VerifiedpermissionsPolicyStore } from "@cdktf/provider-aws/lib/verifiedpermissions-policy-store";
import { VerifiedpermissionsSchema } from "@cdktf/provider-aws/lib/verifiedpermissions-schema";
import type { Construct } from "constructs";
import { loadAdoption } from "../model/adoption";
import { wholeFile } from "../model/files/source";
import { deployedJson } from "../model/policies/deployed-form";
import { isDeployable } from "../model/schema/schema";
import type { IPolicyStore } from "./interfaces";
import { checkAdoption, importIdOf } from "./store/adopt";
import { ExternalStore, PolicyStoreBase } from "./store/store-base";
import { StoreContents } from "./store/store-contents";
import type { ExternalStoreOptions, PolicyStoreProps } from "./store/store-props";
import { OWNED_STORE_PROPS, readStoreModel, readStoreSettings } from "./store/store-props";
import { isInModule } from "./terraform/module-stack";
import { propReporter } from "./terraform/prop-rules";
import { literal } from "./terraform/terraform-text";

/** A Verified Permissions store with its schema and policies. A model that cannot be deployed fails at synth. */
export class PolicyStore extends PolicyStoreBase {
  /** A store that something else owns, for grants, an authorizer or further policies. */
  static fromId(
    scope: Construct,
    id: string,
    policyStoreId: string,
    options: ExternalStoreOptions = {},
  ): IPolicyStore {
    return new ExternalStore(scope, id, policyStoreId, options);
  }

  readonly policyStoreId: string;
  readonly policyStoreArn: string;
  /** The provider's resource, for settings that have no prop here. */
  readonly resource: VerifiedpermissionsPolicyStore;

  constructor(scope: Construct, id: string, given: PolicyStoreProps) {
    super(scope, id);
    // Plain JavaScript may pass no props at all.
    const props: PolicyStoreProps = { ...given };
    const { provider, adopt, invariants } = props;
    const model = readStoreModel(props, this, OWNED_STORE_PROPS);
    if (props.schema === undefined) {
      model.findings.error(wholeFile(this.node.path), "a store needs a schema", "set the schema prop");
    }
    const adoption = adopt === undefined ? undefined : loadAdoption(adopt, model.findings);
    const { settings, config } = readStoreSettings(props, adoption, this.node.path, model);

    this.resource = new VerifiedpermissionsPolicyStore(this, "store", { provider, ...config });
    this.policyStoreId = this.resource.policyStoreId;
    this.policyStoreArn = this.resource.arn;
    const isLocalOnly = model.schema !== undefined && !isDeployable(model.schema);
    const schema = isLocalOnly
      ? undefined
      : new VerifiedpermissionsSchema(this, "schema", {
          provider,
          policyStoreId: this.policyStoreId,
          definition: [{ value: literal(deployedJson(model.schema?.json ?? {})) }],
        });
    const contents = new StoreContents(this, {
      policyStoreId: this.policyStoreId,
      element: this.resource,
      provider,
      schema,
      model: { ...model, protection: { ...model.protection, isOn: config.deletionProtection === "ENABLED" } },
      settings,
      importIdOf: adoption && ((placement) => importIdOf(adoption, placement)),
    });

    const { declarations } = contents;
    if (invariants !== undefined) {
      const {
        checkInvariants,
      }: typeof import("./store/check-invariants") = require("./store/check-invariants");
      declarations.checks.push((_, findings) => checkInvariants(invariants, contents, findings));
    }
    if (!adopt || !adoption) return;
    for (const resource of [this.resource, schema]) resource?.importFrom(adoption.policyStoreId, provider);
    declarations.checks.push((_, findings) => {
      checkAdoption(adoption, adopt, [declarations.asWritten, declarations.inline], findings);
      if (isInModule(this))
        propReporter(findings, this.node.path, "adopt")(
          [],
          "this stack has no AwsProvider, so it is a module, and Terraform takes import blocks only at the root",
          "add an AwsProvider, or remove adopt and write the import blocks in the project that calls the module",
        );
    });
  }
}
