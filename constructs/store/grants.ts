import { IamRolePolicy } from "@cdktf/provider-aws/lib/iam-role-policy";
import type { Construct } from "constructs";
import type { Role } from "../interfaces";
import { moveWith } from "../terraform/moves";

/** Batch calls have no IAM action of their own: the single one covers them. */
const ACTIONS = {
  authorize: ["IsAuthorized", "IsAuthorizedWithToken"],
  read: [
    "GetPolicyStore",
    "GetSchema",
    "GetPolicy",
    "ListPolicies",
    "GetPolicyTemplate",
    "ListPolicyTemplates",
    "ListIdentitySources",
    "ListTagsForResource",
  ],
  "manage-links": ["CreatePolicy", "DeletePolicy", "GetPolicy", "ListPolicies", "GetPolicyTemplate"],
} as const;

type Intent = keyof typeof ACTIONS;

/** Declared beside the role, which may be in another stack than the store. Granting twice is granting once. */
export function grant(intent: Intent, role: Role, store: Construct, storeArn: string): IamRolePolicy {
  const idFor = (path: string): string => `${intent}-${path.replaceAll("/", "--")}`;
  const id = idFor(store.node.path);
  const existing = role.node.tryFindChild(id);
  if (existing instanceof IamRolePolicy) return existing;
  const Action = ACTIONS[intent].map((action) => `verifiedpermissions:${action}`);
  const policy = new IamRolePolicy(role, id, {
    role: role.name,
    provider: role.provider,
    policy: JSON.stringify({
      Version: "2012-10-17",
      Statement: [{ Effect: "Allow", Action, Resource: storeArn }],
    }),
  });
  moveWith(store, policy, idFor);
  return policy;
}
