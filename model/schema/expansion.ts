/** Whatever walks a type meets a common type once for each use, so a short schema can stand for a vast one. */
import type { Place } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { count } from "../text";
import { baseName } from "../uid";

export interface Declaration {
  /** Of a common type. */
  readonly name?: string;
  /** The names of the types that it is made of, with repeats. */
  readonly parts: readonly string[];
  readonly place: () => Place;
}

/** Goes by names alone, which is all that is known before Cedar has parsed the schema. */
export function isWithinExpansionLimit(declarations: readonly Declaration[], findings: Findings): boolean {
  const commonTypes = new Map(declarations.map((each) => [each.name, each]));
  const measured = new Map<Declaration, { size: number; depth: number }>();
  const measure = (declaration: Declaration, above: number): { size: number; depth: number } => {
    const known = measured.get(declaration);
    if (known || above > LIMITS.nesting) return known ?? { size: 1, depth: above };
    // A cycle ends here, and is Cedar's to report.
    measured.set(declaration, { size: 1, depth: 0 });
    const total = { size: 0, depth: 0 };
    for (const part of declaration.parts) {
      const common = commonTypes.get(baseName(part));
      const { size, depth } = common ? measure(common, above + 1) : { size: 1, depth: 0 };
      total.size += size;
      total.depth = Math.max(total.depth, depth + 1);
    }
    measured.set(declaration, total);
    return total;
  };

  let types = 0;
  for (const declaration of declarations) {
    const { size, depth } = measure(declaration, 0);
    types += size;
    if (types <= LIMITS.schemaTypes && depth <= LIMITS.nesting) continue;
    const limit = depth > LIMITS.nesting ? count(LIMITS.nesting, "level") : count(LIMITS.schemaTypes, "type");
    findings.error(
      declaration.place(),
      `common types expand past the limit of ${limit}`,
      "refer to entities instead",
    );
    return false;
  }
  return true;
}
