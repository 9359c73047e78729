/** Reads and checks the props of a store. */

import type { VerifiedpermissionsPolicyStoreConfig } from "@cdktf/provider-aws/lib/verifiedpermissions-policy-store";
import { type TerraformProvider, Token } from "cdktf";
import type { Construct } from "constructs";
import type { Adoption } from "../../model/adoption";
import { isMap, type Report } from "../../model/data";
import { wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { VALUE_NAME, type Values } from "../../model/policies/fill-values";
import { loadSchema } from "../../model/schema/load-schema";
import type { Quotas } from "../../model/service-rules";
import { SERVICE_LIMITS, storeViolations, withQuotas } from "../../model/service-rules";
import type { StoreSettings } from "../../model/stack-record";
import { quote } from "../../model/text";
import { type Movable, readMovedFrom } from "../terraform/moves";
import { type PropRules, propReporter, readProps } from "../terraform/prop-rules";
import { demandSameFramework } from "../terraform/same-framework";
import {
  holdsUnfillable,
  holdsValue,
  textWithValues,
  UNFILLABLE,
  withValuesAs,
} from "../terraform/terraform-text";
import type { StoreContentsProps } from "./store-contents";

/** The props of every store. Paths are relative to the folder that the app runs in. */
interface StoreOptions extends Movable {
  /**
   * A `.cedar` file, or a folder of them with its `links.yaml`.
   * @default - no policy comes from a file
   */
  readonly policies?: string;
  /**
   * A file or folder of template links.
   * @default - `links.yaml` in the policies folder
   */
  readonly links?: string;
  /**
   * Lets the `policies` path be missing, or hold no policy.
   * @default false - that is an error, since a typo would remove every policy
   */
  readonly allowEmpty?: boolean;
  /**
   * Whether policies must fit the schema. With "OFF", what Cedar's validator finds is only a warning.
   * @default "STRICT"
   */
  readonly validation?: "STRICT" | "OFF";
  /**
   * The quotas that AWS has raised for the account.
   * @default - the service's own
   */
  readonly quotas?: Partial<Quotas>;
  /**
   * What fills `${name}` in the strings and ids of policies, templates and links. Each may be a Terraform value.
   * @default - text stays as it is written
   */
  readonly values?: Readonly<Record<string, string>>;
  /**
   * Stops any plan that would delete the store or a template, and with it the links made at run time.
   * @default false
   */
  readonly deletionProtection?: boolean;
  /**
   * The names of templates that may be deleted, with all their links, in spite of `deletionProtection`.
   * @default - none
   */
  readonly retiredTemplates?: readonly string[];
  /**
   * The AWS provider to deploy with.
   * @default - the stack's default AWS provider
   */
  readonly provider?: TerraformProvider;
}

export interface ExternalStoreOptions extends StoreOptions {
  /**
   * The store's schema, to check policies against. It is read, and never deployed.
   * @default - policies get only the checks that need no schema
   */
  readonly schema?: string;
}

export interface PolicyStoreProps extends StoreOptions {
  /** A `.json` or `.cedarschema` file, or a folder with one for each namespace. */
  readonly schema: string;
  /**
   * What the console shows beside the store, in up to 150 characters.
   * @default - the construct's path
   */
  readonly description?: string;
  /**
   * Tags for the store.
   * @default - only the provider's default tags
   */
  readonly tags?: Readonly<Record<string, string>>;
  /**
   * The `adopt.json` of `avp pull`, to import that store. Remove the prop once it is deployed.
   * @default - a new store is made
   */
  readonly adopt?: string;
  /**
   * A `.cedar` file or folder of invariants. Synth fails unless each is proved of all that the app puts in the store.
   * @default - nothing is proved
   */
  readonly invariants?: string;
}

const EXTERNAL_STORE_PROPS = {
  ...{ schema: {}, policies: {}, links: {}, quotas: {}, values: {}, retiredTemplates: {} },
  ...{ movedFrom: {}, provider: {} },
  allowEmpty: { default: false },
  validation: { default: "STRICT", oneOf: ["STRICT", "OFF"] },
  deletionProtection: { default: false },
} as const satisfies PropRules<ExternalStoreOptions>;

export const OWNED_STORE_PROPS = {
  ...EXTERNAL_STORE_PROPS,
  ...{ description: {}, tags: {}, adopt: {}, invariants: {} },
} satisfies PropRules<PolicyStoreProps>;

/** Checks the props that every store has, and loads its schema. */
export function readStoreModel(
  options: ExternalStoreOptions,
  store: Construct,
  rules = EXTERNAL_STORE_PROPS,
): StoreContentsProps["model"] {
  demandSameFramework(store);
  const findings = new Findings();
  const about = (prop: string): Report => propReporter(findings, store.node.path, prop);
  const report = (message: string, hint?: string): undefined =>
    findings.error(wholeFile(store.node.path), message, hint);
  const { validation, deletionProtection } = readProps(options, rules, about);
  readMovedFrom(store, options.movedFrom, about("movedFrom"));
  const { retiredTemplates = [] } = options;
  const isNameList =
    Array.isArray(retiredTemplates) &&
    retiredTemplates.every((name) => typeof name === "string" && !holdsValue(name));
  if (!isNameList) report("retiredTemplates must be a list of names", 'write it as in ["old-template"]');
  const quotas = withQuotas(options.quotas ?? {}, report);
  return {
    schema:
      options.schema === undefined ? undefined : loadSchema(options.schema, quotas, findings, validation),
    rules: { validation, quotas },
    paths: options,
    values: readValues(options.values ?? {}, report),
    protection: {
      isOn: deletionProtection,
      isPropSet: options.deletionProtection !== undefined,
      retiredTemplates: isNameList ? [...new Set(retiredTemplates.map((name) => name.normalize()))] : [],
    },
    findings,
  };
}

function readValues(input: unknown, report: (message: string, hint?: string) => undefined): Values {
  if (!isMap(input) || Token.isUnresolved(input))
    return report("values must be a map", "write it as in { pool: pool.id }") ?? {};
  const sound = Object.entries(input).filter(([name, value]) => {
    if (!VALUE_NAME.test(name))
      return report(`values: ${quote(name)} cannot be a name`, "use letters, digits and _");
    if (typeof value !== "string" || /\p{Cs}/u.test(value))
      return report(`values.${name} must be text`, "check that it is set");
    return !holdsUnfillable(value) || report(`values.${name}: ${UNFILLABLE.message}`, UNFILLABLE.hint);
  });
  return Object.fromEntries(sound) as Values;
}

/** Returns the store's own settings twice: as `avp drift` compares them, and as the provider takes them. */
export function readStoreSettings(
  props: PolicyStoreProps,
  adoption: Adoption | undefined,
  path: string,
  { rules: { validation }, protection, findings }: StoreContentsProps["model"],
): { settings: StoreSettings; config: VerifiedpermissionsPolicyStoreConfig } {
  const { tags = adoption?.tags ?? {} } = props;
  const deletionProtection =
    (protection.isPropSet ? undefined : adoption?.deletionProtection) ?? protection.isOn;
  const { description = adoption?.description ?? path.slice(-SERVICE_LIMITS.descriptionLength) } = props;

  const place = wholeFile(path);
  // A Terraform value is at least one character long.
  const knownPart = (text: string): string => withValuesAs(text, "?");
  const isTagMapValue = Token.isUnresolved(tags);
  for (const { message, hint } of storeViolations(
    knownPart(description),
    isTagMapValue ? {} : mapTags(tags, knownPart),
  )) {
    findings.error(place, message, hint);
  }
  const hasTags = Object.keys(tags).length > 0;
  const inherited = Object.entries({ deletionProtection, tags: hasTags, description: adoption?.description });
  for (const [name, isSet] of inherited) {
    if (!isSet || props[name as keyof PolicyStoreProps] !== undefined) continue;
    findings.warning(place, `${name} comes from the adopted store`, "set that prop before you remove adopt");
  }

  return {
    settings: {
      validation,
      deletionProtection,
      description: holdsValue(description) ? undefined : description,
    },
    config: {
      validationSettings: [{ mode: validation }],
      description: textWithValues(description) || undefined,
      tags: isTagMapValue ? tags : hasTags ? mapTags(tags, textWithValues) : undefined,
      // "DISABLED" is written out, because the provider would otherwise keep a protection that was once on.
      deletionProtection: deletionProtection ? "ENABLED" : "DISABLED",
      // The service's flag is not enough, because Terraform deletes every policy before it tries to delete the store.
      lifecycle: deletionProtection ? { preventDestroy: true } : undefined,
    },
  };
}

function mapTags(
  tags: Readonly<Record<string, string>>,
  change: (text: string) => string,
): Record<string, string> {
  return Object.fromEntries(Object.entries(tags).map(([key, value]) => [change(key), change(value)]));
}
