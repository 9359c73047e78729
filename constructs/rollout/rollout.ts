/**
 * Orders an apply so that no step opens or cuts access: add forbids, add permits, remove permits, remove forbids.
 *
 * An edit is a new instance, created before the old one is destroyed. Permits depend on forbids, which
 * orders both the additions and, in reverse, the removals. `ready` depends on everything and changes with
 * any change, so Terraform holds every removal back until it, and so every addition, is done.
 *
 * An authorizer's function is updated between the new forbids and the new permits, so that it loads what a
 * restriction needs before anything is allowed under it. `DeployGuard` stops what this order does not make safe.
 */

import {
  dependable,
  Lazy,
  ref,
  type TerraformProvider,
  TerraformResource,
  TerraformStack,
  Token,
} from "cdktf";
import type { Construct } from "constructs";
import type { DeployFacts } from "../../analysis/deploy/deploy-facts";
import type { FunctionPlace } from "../../model/authorizer/caller-record";
import type { Effect, Policies } from "../../model/policies/policy-set";
import type { Declarations } from "../store/declarations";
import { ResourceGroup } from "../terraform/resource-group";
import { type Element, ResourceReader } from "../terraform/resource-reader";
import {
  BLOCKS_BY_KIND,
  POLICY_TYPE,
  statementTriggerBlock,
  TEMPLATE_TYPE,
  templateGuardBlock,
} from "./blocks";
import { DeployGuard } from "./deploy-guard";
import { type GroupName, Layout, type Placement, type ResourceKind } from "./layout";

export interface RolloutProps {
  readonly policyStoreId: string;
  readonly provider?: TerraformProvider;
  /**
   * A STRICT store refuses policies until it has its schema, and the provider does not order them:
   * https://github.com/hashicorp/terraform-provider-aws/issues/38418
   */
  readonly schema?: TerraformResource;
  /** Returns the import id of a policy, a template or a link that an adopted store already holds. */
  readonly importIdOf?: (placement: Placement) => string | undefined;
}

type UpdatePhase = FunctionPlace["turn"];

/**
 * Permits wait for the authorizers' functions. Permit templates do not, because a template grants nothing by itself,
 * and a function may depend on its id.
 */
const waitsForFunctions = (group: GroupName): boolean =>
  group.startsWith("permit") && group !== "permit_templates";

const addressOf = (resource: Element): string =>
  `${resource.terraformResourceType}.${resource.friendlyUniqueId}`;

export class Rollout {
  readonly ready: TerraformResource;
  /** The ids of the templates that another stack deploys, by name. */
  readonly foreignTemplates = new Map<string, string>();
  private readonly groups = new Map<GroupName, ResourceGroup>();
  private readonly templateGuard: ResourceGroup;
  private readonly forbids: readonly ResourceGroup[];
  private readonly deployGuard: DeployGuard;
  /** Each authorizer's function, with its phase once `updatePhaseOf` has worked that out. */
  private readonly updatePhases = new Map<Element, UpdatePhase | undefined>();
  private laidOut?: { readonly from: Policies; readonly layout: Layout };

  constructor(
    private readonly scope: Construct,
    private readonly declarations: Declarations,
    private readonly props: RolloutProps,
    facts: () => DeployFacts | undefined,
  ) {
    this.templateGuard = new ResourceGroup(scope, "template_scopes", {
      type: "terraform_data",
      instances: () => this.layout.templateScopes,
      formerKeys: () => this.layout.formerKeys,
      body: templateGuardBlock,
    });
    const forbids = this.addGroupsOf("forbid", []);
    this.forbids = forbids;
    const permits = this.addGroupsOf("permit", forbids);
    this.deployGuard = new DeployGuard(scope, "last_deploys", () =>
      this.updatePhases.size > 0 ? facts() : undefined,
    );

    // CDKTF's DataResource is avoided, because it runs Terraform at every synth to ask for its version.
    this.ready = new TerraformResource(scope, "ready", { terraformResourceType: "terraform_data" });
    const everyWrite = (): string[] => [
      ...this.addresses([...forbids, ...permits]),
      ...this.earlyFunctions(),
    ];
    this.ready.addOverride("input", Lazy.anyValue({ produce: () => this.layout.revision }));
    this.ready.addOverride("depends_on", Lazy.anyValue({ produce: everyWrite }));
  }

  /** Returns a token for the id that the service gives a policy, a template or a link. */
  idOf(name: string): string {
    // A cross-stack reference must be the same object each time that it is resolved.
    const references = new Map<string, string>();
    const produce = (): string | undefined => {
      const placement = this.layout.placements.get(name);
      if (!placement) return "";
      const expression = this.idExpression(placement);
      if (!references.has(expression)) {
        references.set(expression, Token.asString(ref(expression, TerraformStack.of(this.scope))));
      }
      return references.get(expression);
    };
    return Lazy.stringValue({ produce });
  }

  get templateAddresses(): string[] {
    return [...this.groups].flatMap(([name, group]) =>
      name.endsWith("templates") && !group.isEmpty ? group.address : [],
    );
  }

  /**
   * Orders an authorizer's function among the store's writes, and turns the deploy check on. A new `givenName` replaces
   * the function.
   */
  addFunction(lambdaFunction: Element, givenName = ""): void {
    if (this.updatePhases.size === 0)
      this.props.schema?.addOverride(
        "depends_on",
        Lazy.anyValue({ produce: () => [...(this.props.schema?.dependsOn ?? []), this.deployGuard.address] }),
      );
    const isElsewhere = lambdaFunction.cdktfStack !== TerraformStack.of(this.scope);
    this.updatePhases.set(lambdaFunction, isElsewhere ? "later" : undefined);
    if (isElsewhere) return;
    const created = new TerraformResource(lambdaFunction, "created", {
      terraformResourceType: "terraform_data",
    });
    created.addOverride("input", "${plantimestamp()}");
    created.addOverride("lifecycle.ignore_changes", ["input"]);
    created.addOverride("triggers_replace", givenName);
    this.deployGuard.creationTimes.push(`${addressOf(created)}.input`);
    // The ordering goes on a resource of its own, so that the function's `dependsOn` stays a plain list that users can
    // add to.
    const gate = new TerraformResource(lambdaFunction, "turn", { terraformResourceType: "terraform_data" });
    const waitsFor = (): string[] =>
      this.updatePhaseOf(lambdaFunction) === "between"
        ? this.addresses(this.forbids)
        : [addressOf(this.ready)];
    gate.addOverride("depends_on", Lazy.anyValue({ produce: waitsFor }));
    const resource = lambdaFunction as TerraformResource;
    resource.dependsOn = [...(resource.dependsOn ?? []), dependable(gate)];
  }

  /**
   * Says when an apply updates the function. A function whose table or pool waits for the permits cannot be updated
   * before them.
   */
  updatePhaseOf(lambdaFunction: Element): UpdatePhase {
    const known = this.updatePhases.get(lambdaFunction);
    if (known) return known;
    const waiting = [...this.groups].flatMap(([name, group]) =>
      waitsForFunctions(name) ? group.address : [],
    );
    const isLate = (address: string): boolean =>
      address === addressOf(this.ready) || waiting.includes(address);
    const isCircular = new ResourceReader(lambdaFunction).reaches(
      lambdaFunction,
      isLate,
      lambdaFunction.node.findChild("turn"),
    );
    const phase = isCircular ? "after" : "between";
    this.updatePhases.set(lambdaFunction, phase);
    return phase;
  }

  private earlyFunctions(): string[] {
    return [...this.updatePhases.keys()]
      .filter((each) => this.updatePhaseOf(each) === "between")
      .map(addressOf);
  }

  private get layout(): Layout {
    const { all, values } = this.declarations;
    if (this.laidOut?.from !== all) {
      const layout = new Layout(
        all,
        values,
        this.foreignTemplates,
        (each) => `\${${this.idExpression(each)}}`,
      );
      this.laidOut = { from: all, layout };
    }
    return this.laidOut.layout;
  }

  private idExpression({ group, key }: Placement): string {
    const attribute = group.endsWith("templates") ? "policy_template_id" : "policy_id";
    return `${this.groups.get(group)?.address}["${key}"].${attribute}`;
  }

  private addGroupsOf(effect: Effect, after: readonly ResourceGroup[]): ResourceGroup[] {
    const trigger = new ResourceGroup(this.scope, `${effect}_values`, {
      type: "terraform_data",
      instances: () => this.layout.instances(`${effect}_dynamic_policies`),
      body: statementTriggerBlock,
    });
    return (Object.keys(BLOCKS_BY_KIND) as ResourceKind[]).map((form) => {
      const name: GroupName = `${effect}_${form}`;
      const group = new ResourceGroup(this.scope, name, {
        type: form === "templates" ? TEMPLATE_TYPE : POLICY_TYPE,
        provider: this.props.provider,
        instances: () => this.layout.instances(name),
        isPlainText: form === "policies",
        imports: () => this.importsOf(name),
        formerKeys: () => this.layout.formerKeys,
        body: (each) => ({
          policy_store_id: this.props.policyStoreId,
          ...BLOCKS_BY_KIND[form](each),
          depends_on: Lazy.anyValue({
            produce: () => [
              ...this.addresses(
                form === "templates" || this.layout.hasValueInTemplateScope
                  ? [...after, this.templateGuard]
                  : after,
              ),
              ...(waitsForFunctions(name) ? this.earlyFunctions() : []),
            ],
          }),
          lifecycle: {
            create_before_destroy: true,
            ...(form === "dynamic_policies" && { replace_triggered_by: [`${trigger.address}[each.key]`] }),
          },
        }),
      });
      this.groups.set(name, group);
      return group;
    });
  }

  private addresses(groups: readonly ResourceGroup[]): string[] {
    const { schema } = this.props;
    return [
      ...(schema ? [addressOf(schema)] : []),
      ...(this.updatePhases.size > 0 ? [this.deployGuard.address] : []),
      ...groups.filter(({ isEmpty }) => !isEmpty).map(({ address }) => address),
    ];
  }

  private importsOf(group: GroupName): Record<string, string> {
    const { importIdOf } = this.props;
    const placements = importIdOf ? [...this.layout.placements.values()] : [];
    return Object.fromEntries(
      placements.flatMap((placement) => {
        const id = placement.group === group ? importIdOf?.(placement) : undefined;
        return id ? [[placement.key, id]] : [];
      }),
    );
  }
}
