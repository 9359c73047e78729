import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { bundlePageScript, PACKAGED_SCRIPT } from "../report/script";

/** Writes the script of the report's page into dist/, where the packaged command reads it. */
export function buildReportPage(): void {
  mkdirSync(dirname(PACKAGED_SCRIPT), { recursive: true });
  writeFileSync(PACKAGED_SCRIPT, bundlePageScript());
}
