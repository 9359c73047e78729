import { IamRolePolicy } from "@cdktf/provider-aws/lib/iam-role-policy";
import { Fn, Token } from "cdktf";
import type { IPolicyStore, Role } from "../interfaces";
import { moveWith } from "../terraform/moves";

/** The IAM actions of each grant. A batch call has no action of its own, and needs that of the single call. */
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

/** The IAM actions that a copy of the store's policies needs, for local decisions. */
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

/**
 * Returns the IAM statements for these actions on a store. A call through an alias also needs the right to read the
 * alias, whose ARN has a region where the store's has none.
 */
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

/**
 * Adds an inline policy beside the role, which may be in another stack than the store. A repeated grant returns the
 * same policy.
 */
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
