import { IamRolePolicy } from "@cdktf/provider-aws/lib/iam-role-policy";
import { Fn, Token } from "cdktf";
import type { IPolicyStore, Role } from "../interfaces";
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
  "manage-links": [
    "CreatePolicy",
    "DeletePolicy",
    "GetPolicy",
    "ListPolicies",
    "GetPolicyTemplate",
    "ListPolicyTemplates",
  ],
} as const;

/** What the policy copy reads. */
export const READ_POLICIES = [
  "GetSchema",
  "GetPolicy",
  "ListPolicies",
  "GetPolicyTemplate",
  "ListPolicyTemplates",
] as const;

type Intent = keyof typeof ACTIONS;

export const policyOf = (...statements: object[]): string =>
  JSON.stringify({
    Version: "2012-10-17",
    Statement: statements.map((each) => ({ Effect: "Allow", ...each })),
  });

/** A call through an alias also needs the right to read that alias. Its ARN has a region, and the store's has none. */
export function storeStatements(
  actions: readonly string[],
  { policyStoreId, policyStoreArn }: Pick<IPolicyStore, "policyStoreId" | "policyStoreArn">,
): object[] {
  const Action = actions.map((action) => `verifiedpermissions:${action}`);
  const onStore = { Action: Action.length === 1 ? Action[0] : Action, Resource: policyStoreArn };
  if (!policyStoreId.startsWith("policy-store-alias/")) return [onStore];
  const [partition, account] = [1, 4].map((index) =>
    Token.asString(Fn.element(Fn.split(":", policyStoreArn), index)),
  );
  return [
    onStore,
    {
      Action: "verifiedpermissions:GetPolicyStoreAlias",
      Resource: `arn:${partition}:verifiedpermissions:*:${account}:${policyStoreId}`,
    },
  ];
}

/** Declared beside the role, which may be in another stack than the store. Granting twice is granting once. */
export function grant(intent: Intent, role: Role, store: IPolicyStore): IamRolePolicy {
  const idFor = (path: string): string => `${intent}-${path.replaceAll("/", "--")}`;
  const id = idFor(store.node.path);
  const existing = role.node.tryFindChild(id);
  if (existing instanceof IamRolePolicy) return existing;
  const policy = new IamRolePolicy(role, id, {
    role: role.name,
    provider: role.provider,
    policy: policyOf(...storeStatements(ACTIONS[intent], store)),
  });
  moveWith(store, policy, idFor);
  return policy;
}
