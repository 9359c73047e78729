/**
 * Finds restrictions on attributes that are new to the schema. A deploy does not change stored entities, so none has
 * such an attribute yet.
 */
import { actionsInScope, requestTypesOf } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import type { Schema } from "../../model/schema/schema";
import { findRestrictions } from "./find-restrictions";

export interface StoredDataRisk {
  readonly policy: string;
  readonly entityType: string;
  readonly attribute: string;
  /** The attributes that the type has lost, under which stored entities may still hold the data. */
  readonly former: readonly string[];
}

export function findStoredDataRisks(base: Schema, { schema, policies, templates }: Model): StoredDataRisk[] {
  const namesIn = ({ entityTypes }: Schema, type: string): string[] => [
    ...(entityTypes.get(type)?.shape.attributes.keys() ?? []),
  ];
  const risks = new Map<string, StoredDataRisk>();
  for (const statement of [...policies, ...templates]) {
    const restrictions = requestTypesOf(actionsInScope(statement.json, schema)).flatMap((request) =>
      findRestrictions(statement, request, schema),
    );
    for (const { ownerType: entityType, reads } of restrictions) {
      if (!entityType || reads.kind !== "attribute" || !base.entityTypes.has(entityType)) continue;
      const [before, after] = [namesIn(base, entityType), namesIn(schema, entityType)];
      if (before.includes(reads.name)) continue;
      const former = before.filter((name) => !after.includes(name));
      const risk = { policy: statement.name, entityType, attribute: reads.name, former };
      risks.set(JSON.stringify(risk), risk);
    }
  }
  return [...risks.values()];
}
