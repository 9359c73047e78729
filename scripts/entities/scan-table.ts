import { DynamoDBClient, ScanCommand, type ScanCommandInput } from "@aws-sdk/client-dynamodb";
import { PacedCalls } from "../../client/calls/paced-calls";
import { plainMap } from "../../client/entities/table-items";
import type { DataMap } from "../../model/data";
import { commandPacing } from "../aws/aws-calls";
import { showProgress } from "../output/terminal";

/** Every item, a page at a time, as the authorizer would read it. */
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
