/** Sorts the items of an entity table into those that the authorizer can use, and those that it cannot. */
import { DynamoDBClient, ScanCommand, type ScanCommandInput } from "@aws-sdk/client-dynamodb";
import { PacedCalls } from "../../client/calls/paced-calls";
import { neighboursOf } from "../../client/entities/entity-walk";
import { describeUndeclared, readStored } from "../../client/entities/stored-entity";
import { plainMap } from "../../client/entities/table-items";
import { TABLE_KEY } from "../../model/authorizer/handler-config";
import { type DataMap, describeValue } from "../../model/data";
import type { Entity } from "../../model/entities/entity";
import { EntityGraph, hierarchyProblem } from "../../model/entities/graph";
import { parseUid } from "../../model/entities/references";
import { fullTypeNames, type Schema } from "../../model/schema/schema";
import { uidViolations } from "../../model/service-rules";
import { compareText, quote, suggest } from "../../model/text";
import { baseName, type EntityUid, formatUid } from "../../model/uid";
import { commandPacing } from "../aws/aws-calls";
import { showProgress } from "../output/terminal";

export interface Problem {
  /** The item's key. */
  readonly uid: string;
  readonly message: string;
}

export interface CheckedTable {
  readonly items: number;
  /** The usable entities, sorted by type and id. */
  readonly entities: readonly Entity[];
  readonly unreadable: readonly Problem[];
  /** Stale or missing data, for which an authorizer with `strictEntities` could refuse a request. */
  readonly warnings: readonly Problem[];
}

class Unreadable extends Error {}

function refuse(message: string): never {
  throw new Unreadable(message);
}

export async function checkItems(source: AsyncIterable<DataMap>, schema: Schema): Promise<CheckedTable> {
  const [read, unreadable, warnings]: [Entity[], Problem[], Problem[]] = [[], [], []];
  const keys = new Set<string>();
  let items = 0;
  for await (const item of source) {
    items++;
    const key = item[TABLE_KEY];
    const name = typeof key === "string" ? key : `item ${items}`;
    try {
      if (typeof key !== "string") refuse(`its ${TABLE_KEY} must be text, and is ${describeValue(key)}`);
      if (keys.size === keys.add(key).size)
        refuse("two items have this key: the table must have no sort key");
      const { entity, undeclared } = readStored(uidOf(key, schema), item, schema, refuse);
      read.push(entity);
      for (const attribute of undeclared)
        warnings.push({ uid: key, message: describeUndeclared(entity.uid, attribute) });
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      unreadable.push({ uid: name, message: error.message });
    }
  }

  const graph = new EntityGraph(read);
  const entities = read.filter((entity) => {
    const [uid, problem] = [formatUid(entity.uid), hierarchyProblem(graph, entity.uid)];
    if (problem) unreadable.push({ uid, message: problem.message });
    for (const other of neighboursOf(entity, schema).map(formatUid))
      if (!keys.has(other)) warnings.push({ uid, message: `${uid} refers to ${other}, which is not stored` });
    return !problem;
  });
  const byKey = (a: Problem, b: Problem): number => compareText(a.uid, b.uid);
  return {
    items,
    entities: entities.sort((a, b) => compareText(a.uid.type, b.uid.type) || compareText(a.uid.id, b.uid.id)),
    unreadable: unreadable.sort(byKey),
    warnings: warnings.sort(byKey),
  };
}

/** The authorizer looks up exactly one spelling of a key, so an item stored under any other spelling is never found. */
function uidOf(key: string, schema: Schema): EntityUid {
  const never = "nothing looks this key up";
  const uid = parseUid(key) ?? refuse(`${never}: write it as Type::"id"`);
  const type = fullTypeNames(schema).get(uid.type) ?? uid.type;
  if (!schema.entityTypes.has(type)) {
    const hint = suggest(baseName(type), [...schema.entityTypes.keys()].map(baseName));
    refuse(`${never}, since the schema declares no entity type ${quote(type)}${hint ? ` (${hint})` : ""}`);
  }
  const spelling = formatUid({ type, id: uid.id });
  if (spelling !== key) refuse(`${never}: write it as ${spelling}`);
  const [violation] = uidViolations(uid);
  return violation ? refuse(violation.message) : uid;
}

/** Yields every item of a table as plain data, converted as the authorizer converts it. */
export async function* scanTable(name: string, region: string | undefined): AsyncGenerator<DataMap> {
  const client = new DynamoDBClient({ region, maxAttempts: 1 });
  const calls = new PacedCalls(commandPacing({ kind: "table", name, client }));
  const progress = showProgress("Reading items");
  let done = 0;
  let ExclusiveStartKey: ScanCommandInput["ExclusiveStartKey"];
  try {
    do {
      const command: ScanCommand = new ScanCommand({
        TableName: name,
        ConsistentRead: true,
        ExclusiveStartKey,
      });
      const { Items, LastEvaluatedKey } = await calls.call("Scan", async (options) => {
        const { Items, ...page } = await client.send(command, options);
        if (!Items) throw new Error("the reply lacks its list");
        return { ...page, Items };
      });
      yield* Items.map(plainMap);
      done += Items.length;
      ExclusiveStartKey = LastEvaluatedKey;
      progress(done, ExclusiveStartKey ? undefined : done);
    } while (ExclusiveStartKey);
  } finally {
    client.destroy();
  }
}
