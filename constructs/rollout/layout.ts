/** Sorts a store's contents into the resources of the rollout. Users' state holds these names and keys. */

import { asDeployed, deployedText, keyOf, keyOfName } from "../../model/policies/deployed-form";
import { renamedTemplates } from "../../model/policies/moved-templates";
import { liveDescription, shortHash } from "../../model/policies/policy-names";
import {
  type Effect,
  fixedPart,
  type Link,
  type Policies,
  type Policy,
  SLOTS,
} from "../../model/policies/policy-set";
import type { Block } from "../terraform/resource-group";
import { literal } from "../terraform/terraform-text";
import type { TerraformValues } from "../terraform/terraform-values";

/** `dynamic` policies hold a Terraform value, and are replaced when it changes. */
export type ResourceKind = "templates" | "policies" | "dynamic_policies" | "links";
export type GroupName = `${Effect}_${ResourceKind}`;

export interface Placement {
  readonly item: Policy | Link;
  readonly group: GroupName;
  readonly key: string;
}

export class Layout {
  readonly placements = new Map<string, Placement>();
  /** Each template's effect and scope, which an update may not change, by the template's key. */
  readonly templateScopes: Record<string, Block> = {};
  /** Maps the key of a renamed template, or of one of its links, to the key that it had before. */
  readonly formerKeys = new Map<string, string>();
  /** A scope that holds a Terraform value can be compared with the deployed scope only during the apply. */
  hasValueInTemplateScope = false;
  private readonly groups = new Map<GroupName, Record<string, Block>>();
  private readonly dynamic: string[] = [];

  /** `foreignTemplates` has the ids of the templates in `set` that another stack deploys. */
  constructor(
    set: Policies,
    private readonly values: TerraformValues,
    foreignTemplates: ReadonlyMap<string, string>,
    idOfTemplate: (placement: Placement) => string,
  ) {
    const { policies, templates, links } = asDeployed(set);
    for (const template of templates) if (!foreignTemplates.has(template.name)) this.placeTemplate(template);
    for (const policy of policies) {
      const form = values.areIn(policy.text) ? "dynamic_policies" : "policies";
      this.place(policy, `${policy.json.effect}_${form}`, this.statementOf(policy));
    }
    const effects = new Map(templates.map(({ name, json }) => [name, json.effect]));
    for (const link of links) {
      const [effect, template] = [effects.get(link.template), this.placements.get(link.template)];
      const id = foreignTemplates.get(link.template) ?? (template && idOfTemplate(template));
      if (effect && id) this.place(link, `${effect}_links`, { template_id: id, ...this.entitiesOf(link) });
    }
    for (const [former, name] of renamedTemplates(templates)) {
      this.formerKeys.set(keyOfName(name), keyOfName(former));
      for (const link of links.filter(({ template }) => template === name))
        this.formerKeys.set(keyOf(link), keyOf({ ...link, template: former }));
    }
  }

  instances(group: GroupName): Readonly<Record<string, Block>> {
    return this.groups.get(group) ?? {};
  }

  /** A value that changes whenever an apply adds or removes anything. */
  get revision(): string | string[] {
    const keys = shortHash(
      [...this.placements.values()]
        .map(({ group, key }) => group + key)
        .sort()
        .join(),
    );
    return this.dynamic.length > 0 ? [keys, ...this.dynamic] : keys;
  }

  private placeTemplate(template: Policy): void {
    this.place(template, `${template.json.effect}_templates`, this.statementOf(template));
    const scope = deployedText(fixedPart(template.json));
    this.hasValueInTemplateScope ||= this.values.areIn(scope);
    this.templateScopes[keyOf(template)] = { name: literal(template.name), scope: this.values.inText(scope) };
  }

  private place(item: Policy | Link, group: GroupName, instance: Block): void {
    const [key, instances] = [keyOf(item), this.groups.get(group) ?? {}];
    instances[key] = instance;
    this.groups.set(group, instances);
    this.placements.set(item.name, { item, group, key });
  }

  private statementOf(policy: Policy): Block {
    const statement = this.values.inStatement(policy.text);
    if (this.values.areIn(policy.text)) this.dynamic.push(statement);
    return { statement, description: literal(liveDescription(policy)) };
  }

  /** Gives each slot a list of one entity or none, which is the form that a dynamic block takes. */
  private entitiesOf(link: Link): Block {
    const blocks = SLOTS.map((slot) => {
      const uid = link[slot];
      if (!uid) return [slot, []];
      const id = this.values.inText(uid.id);
      if (this.values.areIn(uid.id)) this.dynamic.push(id);
      return [slot, [{ type: literal(uid.type), id }]];
    });
    return Object.fromEntries(blocks);
  }
}
