/** Makes the Terraform block of each kind of resource in a rollout. `each` is the expression for one instance's values. */
import { SLOTS } from "../../model/policies/policy-set";
import type { Block } from "../terraform/resource-group";
import type { ResourceKind } from "./layout";

export const POLICY_TYPE = "aws_verifiedpermissions_policy";
export const TEMPLATE_TYPE = "aws_verifiedpermissions_policy_template";

const templateBlock = (each: string): Block => ({
  statement: `\${${each}.statement}`,
  description: `\${${each}.description}`,
});

const staticPolicyBlock = (each: string): Block => ({ definition: [{ static: [templateBlock(each)] }] });

const linkBlock = (each: string): Block => ({
  definition: [
    {
      template_linked: [
        {
          policy_template_id: `\${${each}.template_id}`,
          dynamic: Object.fromEntries(
            SLOTS.map((slot) => [
              slot,
              {
                for_each: `\${${each}.${slot}}`,
                content: { entity_type: `\${${slot}.value.type}`, entity_id: `\${${slot}.value.id}` },
              },
            ]),
          ),
        },
      ],
    },
  ],
});

/**
 * This block changes when a Terraform value in the statement does, and so replaces the policy. The provider alone would
 * plan an update, which can fail.
 */
export const statementTriggerBlock = (each: string): Block => ({ input: `\${${each}.statement}` });

/** Remembers each template's effect and scope, and stops a plan that would change them. */
export const templateGuardBlock = (each: string): Block => ({
  input: `\${${each}.scope}`,
  lifecycle: {
    ignore_changes: ["input"],
    postcondition: [
      {
        condition: `\${self.input == ${each}.scope}`,
        error_message: [
          `The template "\${${each}.name}" has a new effect, principal or resource, which Verified Permissions`,
          "cannot change in place. No policy has been written. To go ahead, give the template a new name, with no @movedFrom: the",
          "links in this stack then move to the new template, and every link that an application made from the",
          "old one at run time is deleted with it. To keep those, add the new template beside the old one, and",
          "remove the old one once the application has linked them again.",
        ].join(" "),
      },
    ],
  },
});

export const BLOCKS_BY_KIND: Record<ResourceKind, (each: string) => Block> = {
  templates: templateBlock,
  policies: staticPolicyBlock,
  dynamic_policies: staticPolicyBlock,
  links: linkBlock,
};
