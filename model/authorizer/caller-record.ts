/**
 * Synth records each authorizer and identity source of a store as plain data, so that `avp check` can repeat its
 * checks. Digits stand for each Terraform value in a record, as they do in the store's policies.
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

/** One source of tokens, with the way in which its tokens become principals. */
export interface SourceRecord {
  /** The names of the props that gave the source and its principal, for findings. */
  readonly name: string;
  readonly principalProp: string;
  /** Two sources have the same issuer if they take the same people's tokens. */
  readonly issuer: string;
  /** Only a Cognito pool has this. A trigger can add any claim to the pool's tokens. */
  readonly pool?: { readonly hasTrigger: boolean };
  readonly tokenUse?: string;
  readonly prefix?: string;
  readonly principal: Principal;
  /** The source's other props, which `avp diff` compares. */
  readonly settings: Readonly<Record<string, unknown>>;
}

/** A route of an API that the authorizer is attached to. `other` is any authorization but this authorizer. */
export interface GatewayRoute {
  readonly api: string;
  readonly key: string;
  readonly access: "protected" | "public" | "other";
}

/** Says when an apply updates an authorizer's function. */
export interface FunctionPlace {
  /**
   * The phase of the apply. `between` is after the new forbids and before the new permits, and `after` is once both are
   * added. `later` means that the function is in another stack.
   */
  readonly turn: "between" | "after" | "later";
  /** Keys that change when the function is replaced: the present key, and after a move also the former one. */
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
  /** The other props that bear on access, with their defaults filled in, which `avp diff` compares. */
  readonly settings: Readonly<Record<string, unknown>>;
  readonly place?: FunctionPlace;
  readonly gateway: readonly GatewayRoute[];
  /** This is false if the authorizer is not attached, or if an API may have routes that synth cannot see. */
  readonly isGatewayWhole: boolean;
  /** The expression of each Terraform value in this record, by its digits. */
  readonly expressions: Values;
  /** The digits that stand for the id of each user pool that the app declares. */
  readonly poolIds: readonly string[];
}

/** Returns the entity types of a source's users and groups, whose ids come from its tokens. */
export const tokenTypesOf = ({ type, groups }: Principal): string[] => [
  type,
  ...(groups ? [groups.type] : []),
];

/** Returns an entity type to which both sources give the same ids, if there is one. */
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

/**
 * Makes the record of an authorizer of which only the routes are known. `hasOnlyRoutes` knows it by its lack of token
 * sources.
 */
export const routesAlone = (path: string, routes: Routes): CallerRecord => ({
  ...{ kind: "authorizer", path, routes, sources: [], loadsEntities: true, acceptGaps: [], settings: {} },
  ...{ gateway: [], isGatewayWhole: false, expressions: {}, poolIds: [] },
});

export const hasOnlyRoutes = ({ sources }: CallerRecord): boolean => sources.length === 0;
