/** Roles and IAM policies are checked for their form and recorded. The sandbox never enforces them. */

import { isMap } from "../../../model/data";
import { arnOf, defineDataSource, findApplied, named, nameOf, randomId, recorded, tagged } from "../resource";
import { block, computed, each, immutable, optional, optionals, required, string } from "../shape";

function checkDocument(argument: string, text: unknown): void {
  if (typeof text !== "string") return;
  try {
    const document: unknown = JSON.parse(text);
    if (isMap(document) && document.Statement) return;
  } catch {
    // Refused below.
  }
  throw new Error(`MalformedPolicyDocument: ${argument} must be JSON with a Statement`);
}

const withArn = {
  ...named,
  ...tagged,
  ...each(computed(string), "id", "arn"),
  path: optional(string, { replaces: true }),
};

export const role = recorded(
  "aws_iam_role",
  { ...withArn, assume_role_policy: required(string), unique_id: computed(string) },
  {
    ignores: {
      ...optionals({
        strings: "description permissions_boundary",
        flags: "force_detach_policies",
        numbers: "max_session_duration",
        sets: "managed_policy_arns",
      }),
      inline_policy: block(optionals({ strings: "name policy" }), { repeats: "set" }),
    },
    validate: (config) => checkDocument("assume_role_policy", config.assume_role_policy),
    create(planned, context) {
      const name = nameOf(planned);
      if (!/^[\w+=,.@-]{1,64}$/.test(name)) throw new Error(`"${name}" is not a valid name for a role`);
      const arn = arnOf("iam", "", context, `role${planned.path ?? "/"}${name}`);
      return { id: name, name, arn, unique_id: `AROA${randomId(17).toUpperCase()}` };
    },
  },
);

export const rolePolicy = recorded(
  "aws_iam_role_policy",
  { ...named, id: computed(string), role: immutable, policy: required(string) },
  {
    validate: (config) => checkDocument("policy", config.policy),
    create(planned, context) {
      findApplied(role, { name: planned.role }, context);
      const name = nameOf(planned);
      return { id: `${planned.role}:${name}`, name };
    },
  },
);

export const managedPolicy = recorded(
  "aws_iam_policy",
  { ...withArn, policy: required(string) },
  {
    ignores: optionals({ strings: "description" }),
    validate: (config) => checkDocument("policy", config.policy),
    create(planned, context) {
      const name = nameOf(planned);
      const arn = arnOf("iam", "", context, `policy${planned.path ?? "/"}${name}`);
      return { id: arn, name, arn };
    },
  },
);

export const rolePolicyAttachment = recorded(
  "aws_iam_role_policy_attachment",
  { id: computed(string), ...each(immutable, "role", "policy_arn") },
  {
    create: (planned, context) => ({
      id: `${findApplied(role, { name: planned.role }, context).name}/${planned.policy_arn}`,
    }),
  },
);

export const roleData = defineDataSource(
  { name: required(string), id: computed(string), arn: computed(string), unique_id: computed(string) },
  async ({ name }, context) => findApplied(role, { name }, context),
);
