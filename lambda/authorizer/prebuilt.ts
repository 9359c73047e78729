/** The handler that the construct deploys unless it is given another. */
import { createHandler } from "./create-handler";

export const handler = createHandler();
