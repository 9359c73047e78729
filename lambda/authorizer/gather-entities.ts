/** Gathers the entities of one request: all that Cedar could look at, or none. */
import type { Config } from "../../model/authorizer/handler-config";
import { mapValues } from "../../model/collections";
import type { Question } from "../../model/decide/decider";
import { asEntityRef, type CedarValue, type Entity } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import type { Schema } from "../../model/schema/schema";
import { type EntityUid, formatUid, sameUid } from "../../model/uid";
import { Refusal } from "./outcome";
import { readStored, type StoredEntity } from "./stored-entity";

/** Enough for all the ancestors that the service allows a principal and a resource. */
const MOST_LOADS = 250;

interface Gathering {
  readonly config: Config;
  readonly schema: Schema;
  /** One level of the hierarchy at a time. */
  load(uids: readonly EntityUid[]): Promise<(StoredEntity | undefined)[]>;
}

/** A hierarchy that is cut short could hide a forbid, so passing a bound refuses the request. */
export async function gatherEntities(
  question: Question,
  fromToken: Entity,
  loadsResource: boolean,
  { config, schema, load }: Gathering,
): Promise<Entity[]> {
  const { principal, resource, context } = question;
  const { lookup, attributes } = config.principal;
  if (!config.loadsEntities) return checked([fromToken]);

  // The caller may also be the resource, or its owner, and is then loaded as anyone else would be.
  let caller = fromToken;
  const others: Entity[] = [];
  const seen = new Set<string>();
  const unseen = (uids: readonly EntityUid[]): EntityUid[] =>
    uids.filter((uid) => !seen.has(formatUid(uid)) && seen.add(formatUid(uid)));
  const named = [...config.namedEntities, ...referencesIn(context)].filter((uid) => hasData(uid, schema));
  let level = unseen([
    ...(lookup ? [principal] : []),
    ...(loadsResource ? [resource] : []),
    ...named,
    ...neighboursOf(fromToken, schema),
  ]);

  for (let depth = 0; level.length > 0; depth++) {
    if (depth > config.maxDepth) throw tooMuch(`the entities are over ${config.maxDepth} levels deep`);
    if (seen.size > MOST_LOADS) throw tooMuch(`the request needs over ${MOST_LOADS} entities`);
    const stored = await load(level);
    const entities = level.flatMap((uid, index): Entity[] => {
      const [item, isCaller] = [stored[index], sameUid(uid, principal)];
      if (!item) {
        if (isCaller && lookup) throw new Refusal("unknown-principal", "the principal is not stored");
        if (loadsResource && sameUid(uid, resource))
          throw new Refusal("unknown-resource", "the resource is not stored");
        return [];
      }
      if (!isCaller) return [readStored(uid, item, schema)];
      const entity = readStored(
        uid,
        item,
        schema,
        mapValues(attributes, (_, name) => fromToken.attrs[name]),
      );
      caller = { ...entity, parents: [...entity.parents, ...fromToken.parents] };
      return [caller];
    });
    others.push(...entities.filter((entity) => entity !== caller));
    level = unseen(entities.flatMap((entity) => neighboursOf(entity, schema)));
  }
  return checked([caller, ...others]);
}

const tooMuch = (message: string): Refusal => new Refusal("unusable-entity", message);

/** A policy reaches a parent only with `in`, so one whose type has no parents is not worth a read. */
function neighboursOf({ attrs, tags = {}, parents }: Entity, schema: Schema): EntityUid[] {
  return [
    ...parents.filter(({ type }) => schema.entityTypes.get(type)?.memberOfTypes.length),
    ...[...referencesIn(attrs), ...referencesIn(tags)].filter((uid) => hasData(uid, schema)),
  ];
}

/** Cedar cannot look into the members of a set, so they are passed over. */
function referencesIn(value: CedarValue): EntityUid[] {
  if (typeof value !== "object" || Array.isArray(value)) return [];
  const uid = asEntityRef(value);
  return uid ? [uid] : Object.values(value).flatMap((inner) => referencesIn(inner as CedarValue));
}

function hasData({ type }: EntityUid, schema: Schema): boolean {
  const declared = schema.entityTypes.get(type);
  return Boolean(
    declared && (declared.shape.attributes.size || declared.memberOfTypes.length || declared.tags),
  );
}

function checked(entities: Entity[]): Entity[] {
  checkHierarchy(new EntityGraph(entities), [], (_, message) => {
    throw tooMuch(message);
  });
  return entities;
}
