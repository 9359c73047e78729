import { cedar } from "../cedar";
import type { DataPath, Report } from "../data";
import { asExtension, type CedarValue } from "./entity";

/** Has Cedar construct each IP address, decimal, datetime and duration in a value. */
export function checkExtensions(value: CedarValue | undefined, path: DataPath, report: Report): void {
  if (typeof value !== "object") return;
  if (asExtension(value)) {
    const answer = cedar((engine) => engine.checkParseContext({ context: { value } }));
    const [error] = answer.type === "failure" ? answer.errors : [];
    if (error) report(path, error.message.replace(/^.*extension function: /, ""), error.help ?? "correct it");
    return;
  }
  for (const [key, inner] of Object.entries(value)) {
    checkExtensions(inner, [...path, Array.isArray(value) ? Number(key) : key], report);
  }
}
