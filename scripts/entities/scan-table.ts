import { DynamoDBClient, ScanCommand, type ScanCommandInput } from "@aws-sdk/client-dynamodb";
import { RateLimiter } from "../../lambda/shared/rate-limiter";
import { plainMap } from "../../lambda/shared/table-items";
import type { DataMap } from "../../model/data";
import { callAws } from "../aws/aws-calls";
import { showProgress } from "../output/terminal";

/** A page is up to 1 MB, and the table's readers share its capacity. */
const PAGES_PER_SECOND = 8;

/** Every item, a page at a time, as the authorizer would read it. */
export async function* scanTable(name: string, region: string | undefined): AsyncGenerator<DataMap> {
  const client = new DynamoDBClient({ region, maxAttempts: 1 });
  const call = {
    operation: "Scan",
    kind: "table",
    name,
    client,
    limiter: new RateLimiter(PAGES_PER_SECOND),
  } as const;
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
      const { Items = [], LastEvaluatedKey } = await callAws(call, (options) =>
        client.send(command, options),
      );
      yield* Items.map(plainMap);
      done += Items.length;
      ExclusiveStartKey = LastEvaluatedKey;
      progress(done, ExclusiveStartKey ? undefined : done);
    } while (ExclusiveStartKey);
  } finally {
    client.destroy();
  }
}
