/** Keeps the deployed demo up, for a newcomer to try with curl. */
import { readdirSync, readFileSync, rmdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import type { Sandbox } from "../../sandbox";
import { onShutdown, untilOrphaned } from "../../sandbox/shutdown";
import { print } from "../output/terminal";
import { writeWhole } from "../output/write-files";

const FILE = ".sandbox/demo.json";

interface Served {
  readonly endpoint: string;
  readonly policyStoreId: string;
  readonly apiUrl: string;
  readonly tokens: Readonly<Record<string, string>>;
}

/** Keeps running until an interrupt ends the process, which also stops the sandbox. */
export function serve(sandbox: Sandbox, served: Served): Promise<void> {
  const text = `${JSON.stringify(served, undefined, 2)}\n`;
  onShutdown(() => removeIfOurs(text));
  writeWhole(FILE, text);
  sandbox.functions.onLog(printDecision);
  print(callsToTry(served));
  return untilOrphaned();
}

/** Removes the file of addresses, unless a second demo has replaced it with its own. */
function removeIfOurs(text: string): void {
  try {
    if (readFileSync(FILE, "utf8") === text) rmSync(FILE);
    if (readdirSync(dirname(FILE)).length === 0) rmdirSync(dirname(FILE));
  } catch {
    // The file or its folder has already been removed.
  }
}

function callsToTry({ apiUrl }: Served): string {
  const curl = (user: string, method: string, document: string): string =>
    `curl -i -X ${method} -H "Authorization: Bearer $(token ${user})" "${apiUrl}/documents/${document}"`;
  return `
The demo is up until Ctrl-C, and ${FILE} has its addresses and tokens. In another terminal, in this folder:

  token() { node -p "require('./${FILE}').tokens['$1']"; }

  # 200: an analyst reads a document of her own department
  ${curl("alice", "GET", "Q4-Report-2024")}
  # 403: but not one of another
  ${curl("alice", "GET", "HR-Payroll-2024")}
  # 403: not even an admin deletes a confidential document
  ${curl("bob", "DELETE", "Q4-Report-2024")}
  # 200: her list has just what she may read
  curl -i -H "Authorization: Bearer $(token alice)" ${apiUrl}/documents
  # 401: no token
  curl -i ${apiUrl}/documents/Q4-Report-2024

  # 201: an admin creates a document
  ${curl("bob", "POST", "Plan?department=Legal&classification=internal")}
  # 200: and shares it, which links a template
  ${curl("bob", "PUT", "Plan/readers/contractor")}
  # 200: so the contractor reads it
  ${curl("contractor", "GET", "Plan")}
  # 200: the admin deletes it, along with its links
  ${curl("bob", "DELETE", "Plan")}
  # 201: a new document takes the same id
  ${curl("bob", "POST", "Plan?department=HR&classification=restricted")}
  # 403: and the old share does not reach it
  ${curl("contractor", "GET", "Plan")}

  npm run smoke -- test/decisions/financial-app.csv --api ${apiUrl} --tokens ${FILE} --allow-writes

The authorizer's decisions will show here.`;
}

function printDecision(line: string): void {
  const entry = line.startsWith("{") ? JSON.parse(line) : undefined;
  const words = entry
    ? [entry.decision, entry.principal, entry.action, entry.resource, `(${entry.reason})`]
    : [line];
  print(`  ${words.filter(Boolean).join(" ")}`);
}
