/** The bare handler with the table read too, to tell the SDK's work from ours. */
import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { handler as ask } from "./bare";

const client = new DynamoDBClient();

export async function handler(): Promise<object> {
  const Key = { uid: { S: 'FinancialApp::Document::"Q4-Report-2024"' } };
  await client.send(new GetItemCommand({ TableName: process.env.ENTITY_TABLE, Key, ConsistentRead: true }));
  return ask();
}
