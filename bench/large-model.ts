/** A model of any size, with one policy in each file, in a form that both we and AWS's library can read. */
import { readFileSync } from "node:fs";
import { join } from "node:path";

const SCHEMA = join(__dirname, "../schema/financial-app.json");

export function modelFiles(policies: number): Record<string, string> {
  const files = Array.from({ length: policies }, (_, index) => [`policies/p${index}.cedar`, policy(index)]);
  return { "schema.json": readFileSync(SCHEMA, "utf8"), ...Object.fromEntries(files) };
}

function policy(index: number): string {
  return `${index % 10 === 4 ? "forbid" : "permit"} (
  principal in FinancialApp::Role::"role-${index % 50}",
  action == FinancialApp::Action::"${["Read", "Edit", "Delete"][index % 3]}",
  resource == FinancialApp::Document::"document-${index}"
)
when { principal.department == resource.department && principal.clearance_level >= ${index % 4} };
`;
}
