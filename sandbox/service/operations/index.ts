// Every operation that the stand-in answers, by its API name. To add some, write their file and list it here.
import type { Operation } from "../operation";
import { decisionOperations } from "./decisions";
import { identitySourceOperations } from "./identity-sources";
import { policyOperations } from "./policies";
import { policyReadOperations } from "./policy-reads";
import { schemaOperations } from "./schemas";
import { storeOperations } from "./stores";
import { tagOperations } from "./tags";
import { templateOperations } from "./templates";

export const operations: Readonly<Record<string, Operation>> = {
  ...storeOperations,
  ...tagOperations,
  ...schemaOperations,
  ...policyOperations,
  ...policyReadOperations,
  ...templateOperations,
  ...identitySourceOperations,
  ...decisionOperations,
};
