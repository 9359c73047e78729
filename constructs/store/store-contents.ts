import { join } from "node:path";
import { App, type TerraformElement, TerraformStack } from "cdktf";
import { Construct } from "constructs";
import { type AuthorizerInStore, type DeployFacts, deployFacts } from "../../analysis/deploy/deploy-facts";
import type { CallerRecord } from "../../model/authorizer/caller-record";
import { mapValues } from "../../model/collections";
import type { Report } from "../../model/data";
import { portableRelative } from "../../model/files/discover";
import { wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import type { CheckOptions } from "../../model/policies/check-policies";
import type { Values } from "../../model/policies/fill-values";
import type { PolicyPaths } from "../../model/policies/load-policies";
import type { Policies, Policy } from "../../model/policies/policy-set";
import { withSampleArguments } from "../../model/policies/unknowns";
import type { Schema } from "../../model/schema/schema";
import { digestOf, encodeRecord, STORE_RECORDS_KEY, type StoreSettings } from "../../model/stack-record";
import { joinStoreParts, type StorePart } from "../../model/store-parts";
import type { IPolicyStore } from "../interfaces";
import { Rollout, type RolloutProps } from "../rollout/rollout";
import { allowUseAsModule } from "../terraform/module-stack";
import { moveWith } from "../terraform/moves";
import { ResourceGroup } from "../terraform/resource-group";
import { SynthValidation } from "../terraform/synth-checks";
import { holdsValue } from "../terraform/terraform-text";
import { identifyValues } from "../terraform/value-identity";
import { Declarations } from "./declarations";
import { checkRetired, Protection, type ProtectionProps } from "./protection";

export interface StoreContentsProps extends RolloutProps {
  readonly model: {
    readonly schema: Schema | undefined;
    readonly rules: CheckOptions;
    readonly paths: PolicyPaths & { readonly schema?: string; readonly invariants?: string };
    readonly values: Values;
    readonly protection: ProtectionProps;
    /** The findings so far, to which later checks add. */
    readonly findings: Findings;
  };
  /** The store's resource or data source in this stack. */
  readonly element?: TerraformElement;
  /** Only the stack that owns the store has its settings. */
  readonly settings?: StoreSettings;
}

/** Writes a path prop for the stack's record, relative to the folder that the app runs in. */
export const pathFromApp = (path: unknown): string | undefined =>
  typeof path === "string" && path !== "" ? portableRelative(".", path) || "." : undefined;

const byScope = new WeakMap<object, StoreContents>();
/** The path of each store that the app owns, by the token for its id. */
const owners = new Map<string, string>();

/** Declares, checks and rolls out what one stack puts in one store. */
export class StoreContents extends SynthValidation {
  readonly declarations: Declarations;
  readonly rollout: Rollout;
  /** One function for each authorizer and identity source, which returns its record at synth. */
  readonly callers: (() => CallerRecord | undefined)[] = [];
  /** One function for each authorizer, which returns its record and the policies that it knows of at synth. */
  readonly authorizers: (() => AuthorizerInStore | undefined)[] = [];
  private readonly inOtherStacks = new Map<TerraformStack, StoreContents>();
  private lastFacts?: { readonly inputs: readonly unknown[]; readonly facts: DeployFacts };

  static of(store: IPolicyStore): StoreContents {
    const contents = byScope.get(store);
    if (!contents) throw new Error("Expected a store from new PolicyStore() or PolicyStore.fromId().");
    return contents;
  }

  constructor(
    private readonly store: Construct,
    private readonly props: StoreContentsProps,
  ) {
    super(store, "contents", "The Cedar model");
    byScope.set(store, this);
    allowUseAsModule(store);
    if (props.settings) owners.set(props.policyStoreId, store.node.path);
    const { schema, rules, paths, protection, findings } = props.model;
    this.declarations = new Declarations(schema, rules, paths, findings, props.model.values);
    this.rollout = new Rollout(store, this.declarations, props, () => this.deployFacts());
    // This resource puts the result of each Terraform value in the state, where the commands can read it.
    new ResourceGroup(store, "filled", {
      type: "terraform_data",
      instances: () => mapValues(this.declarations.values.byPlaceholder, (value) => ({ value })),
      body: (each) => ({ input: `\${${each}.value}` }),
    });
    const templates = (): Policy[] => this.ownTemplates;
    new Protection(store, {
      ...protection,
      ownsStore: props.settings !== undefined,
      templates,
      resources: () => this.rollout.templateAddresses,
    });
    this.declarations.checks.push((_, found) =>
      checkRetired(templates(), protection.retiredTemplates, found),
    );
    this.declarations.checks.push(({ policies, templates }, found) => {
      if (paths.schema !== undefined || props.settings || policies.length + templates.length === 0) return;
      const hint = "pass the store's schema to fromId";
      found.warning(wholeFile(store.node.path), "these policies are checked against no schema", hint);
    });
  }

  /** Returns the store's contents in the stack of `scope`, so that a policy goes live with the stack that declares it. */
  inStackOf(scope: Construct): StoreContents {
    const stack = TerraformStack.of(scope);
    if (stack === this.cdktfStack) return this;
    const known = this.inOtherStacks.get(stack);
    if (known) return known;
    const { policyStoreId, model } = this.props;
    const idFor = (path: string): string => path.replaceAll("/", "--");
    const proxy = new Construct(stack, idFor(this.store.node.path));
    moveWith(this.store, proxy, idFor);
    const contents = new StoreContents(proxy, {
      policyStoreId,
      model: { ...model, paths: { schema: model.paths.schema }, findings: new Findings() },
    });
    this.inOtherStacks.set(stack, contents);
    return contents;
  }

  /** What every stack of the app declares for this store. */
  get appWide(): Declarations[] {
    return this.ofSameStore().map(({ declarations }) => declarations);
  }

  /**
   * Returns all that the app puts in the store, as `--stack` sees it. `others` are added, and are filled with this
   * stack's values.
   */
  appWideModel(schema: Schema, others?: Policies): Model {
    const parts = this.ofSameStore().map((each) => each.part);
    const extra = others
      ? [{ ...this.part, ...this.declarations.filled(others), isOwner: false, path: "otherPolicies" }]
      : [];
    return joinStoreParts(schema, [...parts, ...extra]);
  }

  private get ownTemplates(): Policy[] {
    return this.declarations.all.templates.filter(({ name }) => !this.rollout.foreignTemplates.has(name));
  }

  private get part(): StorePart {
    const { all, values, named } = this.declarations;
    return {
      ...all,
      templates: this.ownTemplates,
      path: this.store.node.path,
      isOwner: this.props.settings !== undefined,
      placeholders: values.placeholders,
      identities: identifyValues(values.byPlaceholder, this.cdktfStack),
      values: named,
    };
  }

  /** The records of the store's authorizers and identity source, from every stack of the app. */
  get appWideCallers(): CallerRecord[] {
    return this.ofSameStore().flatMap(({ callers }) => callers.flatMap((record) => record() ?? []));
  }

  /** CDKTF asks for the facts in each of its passes, so they are kept for as long as their inputs stay the same. */
  private deployFacts(): DeployFacts | undefined {
    const { schema, all } = this.declarations;
    if (!schema) return undefined;
    const [part, authorizers] = [this.part, this.authorizers.flatMap((read) => read() ?? [])];
    const inputs = [
      all,
      JSON.stringify(part.identities),
      ...authorizers.flatMap(({ caller, model }) => [JSON.stringify(caller), model]),
    ];
    const isCurrent =
      this.lastFacts?.inputs.length === inputs.length &&
      this.lastFacts.inputs.every((each, at) => each === inputs[at]);
    if (!isCurrent)
      this.lastFacts = { inputs, facts: deployFacts(joinStoreParts(schema, [part]), authorizers) };
    return this.lastFacts?.facts;
  }

  private ofSameStore(): StoreContents[] {
    return this.node.root.node
      .findAll()
      .filter((each) => each instanceof StoreContents)
      .filter(({ props }) => props.policyStoreId === this.props.policyStoreId);
  }

  /** Lets links here use a template that another stack deploys. */
  borrowTemplate(owner: StoreContents, name: string): void {
    if (owner === this || this.rollout.foreignTemplates.has(name)) return;
    const template = owner.declarations.all.templates.find((each) => each.name === name);
    if (!template) return;
    this.rollout.foreignTemplates.set(name, owner.rollout.idOf(name));
    this.declarations.addKnownTemplate(withSampleArguments(template, owner.declarations.values.placeholders));
  }

  override toMetadata(): unknown {
    const { model, settings, policyStoreId } = this.props;
    const { inline, asWritten, schema } = this.declarations;
    const { path, isOwner, placeholders, identities, values } = this.part;
    const record = encodeRecord({
      ...model.rules,
      ...settings,
      path,
      appFolder: portableRelative(join(App.of(this).outdir, "stacks", this.cdktfStack.node.id), "."),
      logicalId: this.props.element?.friendlyUniqueId,
      store: owners.get(policyStoreId) ?? (holdsValue(policyStoreId) ? undefined : policyStoreId),
      isOwner,
      invariants: pathFromApp(model.paths.invariants),
      digest: digestOf(isOwner ? schema : undefined, asWritten),
      schema: pathFromApp(model.paths.schema),
      policies: pathFromApp(model.paths.policies),
      links: pathFromApp(model.paths.links),
      allowEmpty: model.paths.allowEmpty,
      inlineStatements: [...inline.policies, ...inline.templates]
        .filter(({ name }) => !this.rollout.foreignTemplates.has(name))
        .map(({ name, text }) => ({ name, text })),
      inlineLinks: inline.links.map(({ place: _, ...link }) => link),
      placeholders,
      identities,
      values,
      callers: this.callers.flatMap((record) => record() ?? []),
    });
    return { [STORE_RECORDS_KEY]: { [this.friendlyUniqueId]: record } };
  }

  protected check(): Findings {
    return this.declarations.check();
  }
}

/** Returns the store's schema, and reports a store that has none. The store itself reports a schema that is broken. */
export function schemaOf(store: IPolicyStore, report: Report): Schema | undefined {
  const { schema, findings } = StoreContents.of(store).declarations;
  if (schema || findings.errorCount > 0) return schema;
  const hint = "pass one: PolicyStore.fromId(scope, id, storeId, { schema })";
  return report([], "the store has no schema to check against", hint);
}
