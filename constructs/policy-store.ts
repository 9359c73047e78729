import { VerifiedpermissionsPolicyStore } from "@cdktf/provider-aws/lib/verifiedpermissions-policy-store";
import { VerifiedpermissionsSchema } from "@cdktf/provider-aws/lib/verifiedpermissions-schema";
import type { Construct } from "constructs";
import { wholeFile } from "../model/files/source";
import { deployedJson } from "../model/policies/deployed";
import { SERVICE_LIMITS, storeViolations } from "../model/service-rules";
import { ExternalStore, type ExternalStoreOptions } from "./external-store";
import { Contents } from "./internal/contents";
import { readStoreModel } from "./internal/store-model";
import { holdsValue, literal, mapPieces, textWithValues } from "./internal/terraform-text";
import { type IPolicyStore, PolicyStoreBase, type StoreOptions } from "./policy-store-base";

export interface PolicyStoreProps extends StoreOptions {
  /** A `.json` or `.cedarschema` file, or a folder with one for each namespace. */
  readonly schema: string;
  /** @default - the construct's path */
  readonly description?: string;
  /** @default - only the provider's default tags */
  readonly tags?: Readonly<Record<string, string>>;
  /** @default false - when true, a destroy stops before it removes anything, and the service refuses one too */
  readonly deletionProtection?: boolean;
}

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
  /** For provider settings that have no prop here. */
  readonly resource: VerifiedpermissionsPolicyStore;

  constructor(scope: Construct, id: string, props: PolicyStoreProps) {
    super(scope, id);
    const model = readStoreModel(props, this.node.path);
    const place = wholeFile(this.node.path);
    if (props.schema === undefined)
      model.findings.error(place, "a store needs a schema", "set the schema prop");

    const { provider, tags = {}, deletionProtection = false } = props;
    const { description = this.node.path.slice(-SERVICE_LIMITS.descriptionLength) } = props;
    const { validation } = model.rules;
    for (const { message, hint } of storeViolations(knownPart(description), mapTags(tags, knownPart))) {
      model.findings.error(place, message, hint);
    }

    this.resource = new VerifiedpermissionsPolicyStore(this, "store", {
      provider,
      validationSettings: [{ mode: validation }],
      description: textWithValues(description),
      tags: Object.keys(tags).length > 0 ? mapTags(tags, textWithValues) : undefined,
      // Always written: leaving it out would keep a protection that was once on.
      deletionProtection: deletionProtection ? "ENABLED" : "DISABLED",
      // The service's flag guards only the store, which Terraform reaches after emptying it.
      lifecycle: deletionProtection ? { preventDestroy: true } : undefined,
    });
    this.policyStoreId = this.resource.policyStoreId;
    this.policyStoreArn = this.resource.arn;

    const schema = new VerifiedpermissionsSchema(this, "schema", {
      provider,
      policyStoreId: this.policyStoreId,
      definition: [{ value: literal(deployedJson(model.schema?.json ?? {})) }],
    });
    const settings = {
      validation,
      deletionProtection,
      description: holdsValue(description) ? undefined : description,
    };
    new Contents(this, {
      policyStoreId: this.policyStoreId,
      provider,
      schema,
      model,
      settings,
      element: this.resource,
    });
  }
}

/** The text, with the least that each Terraform value in it could be. */
function knownPart(text: string): string {
  return mapPieces(
    text,
    (piece) => piece,
    () => "?",
  );
}

function mapTags(
  tags: Readonly<Record<string, string>>,
  change: (text: string) => string,
): Record<string, string> {
  return Object.fromEntries(Object.entries(tags).map(([key, value]) => [change(key), change(value)]));
}
