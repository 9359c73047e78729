/**
 * Finds signs that stored data kept a restriction from applying: an entity that is missing, or an id of the wrong
 * form.
 */

import type { LookedInto } from "../../model/authorizer/handler-config";
import { type ComparedIds, isPoolId } from "../../model/authorizer/handler-config";
import type { Question } from "../../model/decide/decider";
import { asEntityRef, type CedarRecord, type CedarValue } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import type { AccessPath } from "../../model/policies/reads";
import { ancestorTypes, type Schema } from "../../model/schema/schema";
import { type EntityUid, formatUid, sameUid } from "../../model/uid";
import type { Caller } from "./claims";

interface Loaded {
  readonly question: Question;
  readonly schema: Schema;
  readonly graph: EntityGraph;
  /** The entities that were looked up and not found, as Cedar text. */
  readonly unstored: ReadonlySet<string>;
  readonly tokenGroups: readonly EntityUid[];
}

/** The entities that restrictions look into, and that are not stored. Cedar would see them as empty. */
export function findUnstored(lookedInto: readonly LookedInto[], loaded: Loaded): string[] {
  const keys = lookedInto.flatMap((path) => {
    const isParty = typeof path.root === "string" && path.steps.length === 0;
    return entitiesAt(path, loaded).flatMap((uid) => [
      ...(isParty ? [] : [uid]),
      ...ancestorsOnTheWay(uid, path.ancestorTypes, loaded),
    ]);
  });
  return [...new Set(keys.map(formatUid))]
    .filter((key) => loaded.unstored.has(key))
    .map((key) => `a restriction looks into ${key}, which is not stored`);
}

/** The users and groups that a restriction compares with the caller, and that can never be equal to one from a token. */
export function findForeignIds(
  paths: readonly ComparedIds[],
  loaded: Loaded,
  caller: Caller,
  hasOtherPrefixes: boolean,
): string[] {
  const { prefix, allPrefixes, principal } = caller;
  const isMadeByNoSource = ({ id }: EntityUid): boolean => {
    const start = id.slice(0, id.indexOf("|") + 1);
    if (allPrefixes.some((each) => each !== "" && id.startsWith(each)) || (hasOtherPrefixes && start !== ""))
      return false;
    return !allPrefixes.includes("") || isPoolId(start.slice(0, -1));
  };
  // The table may have groups of its own, so a group is reported only if it is one of the caller's with another
  // prefix.
  const isCallersGroup = ({ id }: EntityUid): boolean =>
    loaded.tokenGroups.some((group) => group.id.slice(prefix.length) === id.slice(id.indexOf("|") + 1));
  const foreign = paths
    .flatMap((path) => entitiesAt(path, loaded).filter(({ type }) => type === path.type))
    .filter((uid) => isMadeByNoSource(uid) && (uid.type === principal.type || isCallersGroup(uid)));
  return [...new Set(foreign.map(formatUid))].map(
    (key) => `a restriction compares ${key}, an id that no source of tokens makes: check its entityIdPrefix`,
  );
}

function entitiesAt({ root, steps }: AccessPath, { question, graph }: Loaded): EntityUid[] {
  const start =
    root === "context" ? question.context : { __entity: typeof root === "string" ? question[root] : root };
  const follow = (value: CedarValue, step: AccessPath["steps"][number]): CedarValue[] => {
    if (Array.isArray(value)) return value.flatMap((member) => follow(member, step));
    const uid = asEntityRef(value);
    const isAttribute = typeof step === "string";
    const record = (uid ? graph.get(uid)?.[isAttribute ? "attrs" : "tags"] : (value as CedarRecord)) ?? {};
    const key = isAttribute ? step : step.tag;
    return Object.entries(record).flatMap(([name, inner]) =>
      key === undefined || name === key ? [inner] : [],
    );
  };
  return steps
    .reduce<CedarValue[]>((values, step) => values.flatMap((value) => follow(value, step)), [start])
    .flatMap(membersOf)
    .flatMap((value) => asEntityRef(value) ?? []);
}

const membersOf = (value: CedarValue): CedarValue[] =>
  Array.isArray(value) ? value.flatMap(membersOf) : [value];

/** Returns the ancestors whose own parents could lead to one of these types. A group from the token needs no item. */
function ancestorsOnTheWay(uid: EntityUid, types: readonly string[], loaded: Loaded): EntityUid[] {
  if (types.length === 0) return [];
  const { question, schema, graph, tokenGroups } = loaded;
  const ancestors = graph.ancestors(uid);
  const passesCaller = sameUid(uid, question.principal) || ancestors.has(formatUid(question.principal));
  return [...ancestors.values()].filter(
    (ancestor) =>
      types.some((type) => ancestorTypes(schema, ancestor.type).has(type)) &&
      !(passesCaller && tokenGroups.some((group) => sameUid(group, ancestor))),
  );
}
