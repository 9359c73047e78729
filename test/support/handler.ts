import { join } from "node:path";
import { Authorizer } from "../../constructs";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { MODEL } from "../constructs/authorizer/fixtures";
import { localAuthorizer, OIDC } from "../harness/local-authorizer";
import { load } from "./model";
import { storeIn, synth } from "./stack";

export { issuer } from "../harness/local-authorizer";
export const EVERYONE = '@id("everyone") permit (principal, action, resource);';

/** An authorizer as synth makes it from these files and props, to `call` in this process. */
export function authorizerOver(files, props, storeProps = {}, replacing = {}) {
  const { folder, model } = load(files);
  const synthesized = synth((stack) => {
    const store = storeIn(stack, folder, storeProps);
    new Authorizer(stack, "a", { store, tokens: OIDC, handlerFile: join(MODEL, "handler.js"), ...props });
  });
  const call = localAuthorizer(synthesized.folder, new EmbeddedDecider(model), replacing);
  return { call, warnings: synthesized.warnings };
}
