import { type AttributeValue, type DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { TABLE_KEY } from "../../model/authorizer/handler-config";
import { Literal } from "../../model/data";
import { formatUid } from "../../model/uid";
import type { EntityResolver } from "./stored-entity";

/** Reads are consistent, so a write that takes access away counts from the next request. */
export function tableResolver(client: Pick<DynamoDBClient, "send">, TableName: string): EntityResolver {
  return async (uid, abortSignal) => {
    const Key = { [TABLE_KEY]: { S: formatUid(uid) } };
    const { Item } = await client.send(new GetItemCommand({ TableName, Key, ConsistentRead: true }), {
      abortSignal,
    });
    return Item && plainMap(Item);
  };
}

/** Cedar has no null, so a NULL is an attribute left out. */
function plainMap(map: Record<string, AttributeValue>): Record<string, unknown> {
  const entries = Object.entries(map).filter(([, value]) => !value.NULL);
  return Object.fromEntries(entries.map(([name, value]) => [name, plain(value)]));
}

/** Binary data fits no type and is refused. Left out, it could switch a forbid off. */
function plain({ S, N, BOOL, M, L, SS, NS, B, BS }: AttributeValue): unknown {
  if (M) return plainMap(M);
  return N === undefined ? (S ?? BOOL ?? SS ?? NS?.map(exactly) ?? L?.map(plain) ?? B ?? BS) : exactly(N);
}

/** DynamoDB keeps 38 digits. With its text beside it, a number that would be rounded is refused. */
const exactly = (digits: string): Literal => new Literal(digits, Number(digits), false);
