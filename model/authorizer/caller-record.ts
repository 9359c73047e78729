/**
 * What synth notes about each authorizer and identity source of a store. The checks work on this plain data, so the
 * command can make them too. Digits stand for each Terraform value in it, as they do in the store's policies.
 */
import { type Report, readFields } from "../data";
import type { Values } from "../policies/fill-values";
import type { Principal, Routes } from "./handler-config";

/** A gap that synth warned of, and that is meant. The warning gives the entry to paste. */
export interface AcceptedGap {
  /** The name of the policy, template or link. */
  readonly policy: string;
  /** The data or the id that the warning names, such as `principal.banned`. */
  readonly missing: string;
  /**
   * The routes on which it is meant.
   * @default - all, those that are added later too
   */
  readonly routes?: readonly string[];
}

/** One way in which tokens become principals. */
export interface SourceRecord {
  /** The props that gave the source and its principal, as findings name them. */
  readonly name: string;
  readonly principalProp: string;
  /** The same for two sources that take the same people's tokens. */
  readonly issuer: string;
  /** Set for a Cognito pool. A trigger can add any claim to its tokens. */
  readonly pool?: { readonly hasTrigger: boolean };
  readonly tokenUse?: string;
  readonly prefix?: string;
  readonly principal: Principal;
  /** Its other props, for a diff. */
  readonly settings: Readonly<Record<string, unknown>>;
}

/** A route of an API that the authorizer is attached to. `other` is any authorization but this authorizer. */
export interface GatewayRoute {
  readonly api: string;
  readonly key: string;
  readonly access: "protected" | "public" | "other";
}

/** When an apply updates an authorizer's function. */
export interface FunctionPlace {
  /** `between`: after the new forbids and before the new permits. `after`: once both are added. `later`: in another stack. */
  readonly turn: "between" | "after" | "later";
  /** What tells the function from one that replaces it, and then what did before a move. */
  readonly functions: readonly string[];
}

export interface CallerRecord {
  readonly kind: "authorizer" | "identity source";
  /** The construct's path. */
  readonly path: string;
  readonly sources: readonly SourceRecord[];
  readonly routes: Routes;
  readonly routesFile?: string;
  readonly loadsEntities: boolean;
  readonly acceptGaps: readonly AcceptedGap[];
  readonly otherPolicies?: string;
  /** Its other props that bear on access, with their defaults, for a diff. */
  readonly settings: Readonly<Record<string, unknown>>;
  readonly place?: FunctionPlace;
  readonly gateway: readonly GatewayRoute[];
  /** False where the authorizer is not attached, or an API may have routes that synth cannot see. */
  readonly isGatewayWhole: boolean;
  /** The expression of each Terraform value here, by its digits. */
  readonly expressions: Values;
  /** The digits of the id of each user pool that the app declares. */
  readonly poolIds: readonly string[];
}

/** The entity types whose ids come from a source's tokens. */
export const tokenTypesOf = ({ type, groups }: Principal): string[] => [
  type,
  ...(groups ? [groups.type] : []),
];

/** A type to which two sources give the same ids. */
export function sharedType(a: Pick<SourceRecord, "prefix" | "principal">, b: typeof a): string | undefined {
  const theirs = tokenTypesOf(b.principal);
  return a.prefix === b.prefix ? tokenTypesOf(a.principal).find((type) => theirs.includes(type)) : undefined;
}

export function readAcceptedGaps(input: unknown, report: Report): AcceptedGap[] {
  if (!Array.isArray(input ?? []))
    return report([], "expected a list", "paste the entries that the warnings give") ?? [];
  return ((input ?? []) as unknown[]).flatMap((entry, index) => {
    const fields = readFields(entry, ["policy", "missing", "routes"], [index], report);
    if (!fields) return [];
    const { policy, missing, routes = [] } = fields;
    if (typeof policy === "string" && typeof missing === "string" && Array.isArray(routes))
      return entry as AcceptedGap;
    return (
      report([index], "expected { policy, missing, routes }", "paste the entry that the warning gives") ?? []
    );
  });
}

/** An authorizer of which only the routes are known. It has no source of tokens, as no real one does. */
export const routesAlone = (path: string, routes: Routes): CallerRecord => ({
  ...{ kind: "authorizer", path, routes, sources: [], loadsEntities: true, acceptGaps: [], settings: {} },
  ...{ gateway: [], isGatewayWhole: false, expressions: {}, poolIds: [] },
});

export const hasOnlyRoutes = ({ sources }: CallerRecord): boolean => sources.length === 0;
