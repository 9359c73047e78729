// Every operation that the stand-in answers, by its API name. To add some, write their file and list it here.
import type { Operation } from "../operation";
import { decisionOperations } from "./decision-operations";
import { identitySourceOperations } from "./identity-source-operations";
import { policyOperations } from "./policy-operations";
import { policyReadOperations } from "./policy-reads";
import { schemaOperations } from "./schema-operations";
import { storeOperations } from "./store-operations";
import { tagOperations } from "./tags";
import { templateOperations } from "./template-operations";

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
