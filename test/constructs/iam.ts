import { runSimulation } from "@cloud-copilot/iam-simulate";
import { SANDBOX_ACCOUNT } from "../../sandbox";

export const storeArn = (id) => `arn:aws:verifiedpermissions::${SANDBOX_ACCOUNT}:policy-store/${id}`;

/** Returns the action and the resource that IAM checks for a call that the sandbox recorded. A batch needs its single action. */
export const rightFor = ({ operation, input }) => [
  `verifiedpermissions:${operation.replace(/^Batch/, "")}`,
  storeArn(input.policyStoreId ?? input.requests[0].policyStoreId),
];

/** Returns those `[action, resource]` pairs that a role with these policy texts may call. */
export async function allowedAmong(calls, policies) {
  const identityPolicies = policies.map((text, index) => ({ name: `p${index}`, policy: JSON.parse(text) }));
  const results = await Promise.all(
    calls.map(([action, resource]) => {
      const request = {
        principal: `arn:aws:iam::${SANDBOX_ACCOUNT}:role/caller`,
        action,
        resource: { resource, accountId: SANDBOX_ACCOUNT },
        contextVariables: {},
      };
      return runSimulation(
        { identityPolicies, serviceControlPolicies: [], resourceControlPolicies: [], request },
        {},
      );
    }),
  );
  return calls.filter((_, index) => results[index].overallResult === "Allowed");
}
