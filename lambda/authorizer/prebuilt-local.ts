/** The handler that the construct deploys with `localDecisions`. */
import { createHandler } from "./create-handler";

export const handler = createHandler();
