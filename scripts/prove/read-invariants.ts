import { existsSync } from "node:fs";
import { DEFAULT_INVARIANTS, loadInvariants } from "../../analysis/prove/invariants";
import type { Model } from "../../model/model";
import type { Policy } from "../../model/policies/policy-set";
import { provable, reading, readModel } from "../cli/inputs";
import type { ModelFlags } from "../cli/options";

/** Reads the invariants at `given`, or else those of the stack's store, or else those in the usual folder. */
export function readModelAndInvariants(
  given: readonly string[],
  flags: ModelFlags,
  { areOptional = false } = {},
): { model: Model; invariants: Policy[] } {
  return reading((findings) => {
    const read = readModel(flags, findings);
    if (!read) return undefined;
    const usual = areOptional && !existsSync(DEFAULT_INVARIANTS) ? [] : [DEFAULT_INVARIANTS];
    const paths = given.length > 0 ? given : read.paths.invariants ? [read.paths.invariants] : usual;
    const model = provable(read);
    return { model, invariants: loadInvariants(paths, model, findings) };
  });
}
