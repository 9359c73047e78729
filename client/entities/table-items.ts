/** The items of an entity table. Users have stored them, so their form must never vary. */

import type { AttributeValue, DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { TABLE_KEY } from "../../model/authorizer/handler-config";
import { mapValues } from "../../model/collections";
import { type DataMap, Literal } from "../../model/data";
import { type EntityUid, formatUid } from "../../model/uid";
import type { EntityResolver } from "./stored-entity";

export const itemKey = (uid: EntityUid): Record<string, AttributeValue> => ({
  [TABLE_KEY]: { S: formatUid(uid) },
});

/**
 * Reads are consistent, so a write that takes access away counts from the next request. The command is passed in,
 * so that the client loads the SDK for DynamoDB only when it has a table.
 */
export function tableResolver(
  client: Pick<DynamoDBClient, "send">,
  GetItem: typeof GetItemCommand,
  TableName: string,
): EntityResolver {
  return async (uid, abortSignal) => {
    const Key = itemKey(uid);
    const { Item } = await client.send(new GetItem({ TableName, Key, ConsistentRead: true }), {
      abortSignal,
    });
    return Item && plainMap(Item);
  };
}

/** Cedar has no null, so DynamoDB's NULL is read as an absent attribute. */
export function plainMap(map: Record<string, AttributeValue>): Record<string, unknown> {
  const entries = Object.entries(map).filter(([, value]) => !value.NULL);
  return Object.fromEntries(entries.map(([name, value]) => [name, plain(value)]));
}

/**
 * Binary data fits no Cedar type. It is kept so that it gets refused, since leaving it out could switch a forbid off.
 */
function plain({ S, N, BOOL, M, L, SS, NS, B, BS }: AttributeValue): unknown {
  if (M) return plainMap(M);
  return N === undefined ? (S ?? BOOL ?? SS ?? NS?.map(exactly) ?? L?.map(plain) ?? B ?? BS) : exactly(N);
}

/** DynamoDB keeps 38 digits. A number keeps its text, so that one which JavaScript would round can be refused. */
const exactly = (digits: string): Literal => new Literal(digits, Number(digits), false);

/** A set becomes a list, since DynamoDB's own sets cannot be empty or hold maps. */
export function toAttributeValue(value: unknown): AttributeValue {
  if (typeof value === "string") return { S: value };
  if (typeof value === "number") return { N: String(value) };
  if (typeof value === "boolean") return { BOOL: value };
  return Array.isArray(value)
    ? { L: value.map(toAttributeValue) }
    : { M: mapValues(value as DataMap, toAttributeValue) };
}
