/** The handler that the construct deploys unless it is given another. It has none of Cedar in it. */
import { deployedHandler } from "./deployed-handler";

export const handler = deployedHandler({});
