import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { DynamodbTableItem } from "@cdktf/provider-aws/lib/dynamodb-table-item";
import { TerraformStack } from "cdktf";
import { Construct } from "constructs";
import type { Stage } from "./stages";

export const DOCUMENTS = [
  { id: "Q4-Report-2024", department: "Finance", classification: "confidential" },
  { id: "HR-Payroll-2024", department: "HR", classification: "restricted" },
  { id: "Sales-Dashboard", department: "Sales", classification: "internal" },
];

/** The entity table, with the demo's sample documents. The backend writes the others as it runs. */
export class Documents extends Construct {
  readonly table: DynamodbTable;

  constructor(scope: Construct, id: string, { isProtected }: Stage) {
    super(scope, id);
    this.table = new DynamodbTable(this, "table", {
      name: `${TerraformStack.of(this).node.id}-entities`,
      billingMode: "PAY_PER_REQUEST",
      hashKey: "uid",
      attribute: [{ name: "uid", type: "S" }],
      deletionProtectionEnabled: isProtected,
    });
    for (const { id, department, classification } of DOCUMENTS) {
      new DynamodbTableItem(this, id, {
        tableName: this.table.name,
        hashKey: "uid",
        item: JSON.stringify({
          uid: { S: `FinancialApp::Document::"${id}"` },
          attrs: { M: { department: { S: department }, classification: { S: classification } } },
        }),
      });
    }
  }
}
