/**
 * Stops a plan that would delete a protected store or one of its templates, however the code came to leave it out.
 *
 * Each has an instance of a `terraform_data` in the state. A template's is under `prevent_destroy`. That setting
 * would leave the configuration along with a store, so a store's belongs to an alias of Terraform's own provider
 * instead: Terraform refuses to plan for a resource whose provider block is gone. Either error quotes the
 * instance's key and nothing else of ours, so the key gives the cure. Users' state holds these keys.
 */

import { TerraformElement } from "cdktf";
import type { Construct } from "constructs";
import type { Findings } from "../../model/findings";
import { keyOfName } from "../../model/policies/deployed-form";
import { formerNameOf } from "../../model/policies/moved-templates";
import type { Policy } from "../../model/policies/policy-set";
import { quote } from "../../model/text";
import { isInModule } from "../terraform/module-stack";
import { formerLogicalId } from "../terraform/moves";
import type { Block } from "../terraform/resource-group";

export interface ProtectionProps {
  readonly isOn: boolean;
  /** The app sets `deletionProtection`, if only to false. */
  readonly isPropSet: boolean;
  readonly retiredTemplates: readonly string[];
}

const STORE_KEY =
  "This store has deletionProtection. If it was renamed or moved, set movedFrom to its former path. To delete it, put it back and deploy with deletionProtection off first";

const templateKey = (name: string): string =>
  `The template ${keyOfName(name)} is protected, with the links made from it. If it was renamed, give it @movedFrom with this name. To delete it and its links, list it in retiredTemplates`;

export class Protection extends TerraformElement {
  /**
   * `templates` returns the templates that this stack deploys, and `resources` their addresses. Both are called at
   * synth.
   */
  constructor(
    scope: Construct,
    private readonly props: ProtectionProps & {
      readonly ownsStore: boolean;
      templates(): readonly Policy[];
      resources(): readonly string[];
    },
  ) {
    super(scope, "protection");
  }

  override toTerraform(): Block {
    const { isOn, ownsStore, retiredTemplates } = this.props;
    const id = this.friendlyUniqueId;
    // The alias stays when protection is turned off, because Terraform needs it to remove the guard.
    const aliases = new Set([id, formerLogicalId(this) ?? id]);
    const provider = { terraform: [...aliases].map((alias) => ({ alias })) };
    // Terraform warns of every provider block in a module, so a module has one only once the app sets the prop.
    if (!isOn) return this.props.isPropSet || !isInModule(this) ? { provider } : {};

    const templates = this.props.templates();
    const address = (name: string): string => `terraform_data.${id}_templates["${templateKey(name)}"]`;
    const moved = [
      ...templates.flatMap((template) => {
        const former = formerNameOf(template);
        if (former === undefined || retiredTemplates.includes(template.name)) return [];
        return { from: address(former), to: address(template.name) };
      }),
      // A retired template's guard moves to an undeclared resource, where `prevent_destroy` no longer holds.
      ...retiredTemplates.map((name) => ({
        from: address(name),
        to: `terraform_data.${id}_retired["${keyOfName(name)}"]`,
      })),
    ];
    const guard = (keys: readonly string[], isAliased: boolean): Block => ({
      provider: isAliased ? `terraform.${id}` : undefined,
      for_each: `\${toset(${JSON.stringify(keys)})}`,
      lifecycle: { prevent_destroy: true },
    });
    const kept = templates.map(({ name }) => name).filter((name) => !retiredTemplates.includes(name));
    const guards = {
      ...(ownsStore && { [id]: guard([STORE_KEY], true) }),
      // The templates' guard uses the alias only if the store has no guard here. Otherwise removing the store would
      // give a second error, with the wrong cure.
      [`${id}_templates`]: {
        ...guard(kept.map(templateKey), !ownsStore),
        // With this dependency, a destroy that targets a template also reaches its guard.
        depends_on: this.props.resources(),
      },
    };
    return { provider, resource: { terraform_data: guards }, ...(moved.length > 0 && { moved }) };
  }
}

export function checkRetired(
  templates: readonly Policy[],
  retired: readonly string[],
  findings: Findings,
): void {
  for (const template of templates) {
    const { name, place } = template;
    const former = formerNameOf(template);
    if (former !== undefined && retired.includes(former)) {
      const message = `${name}: it has moved from ${quote(former)}, which is in retiredTemplates`;
      findings.error(place, message, "keep @movedFrom to keep the links, or the entry to delete them");
    } else if (retired.includes(name)) {
      const message = `${name}: this template is in retiredTemplates, so nothing protects its links`;
      findings.warning(place, message, "remove the template, or the entry");
    }
  }
}
