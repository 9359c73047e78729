/** `npm run api:check` fails if the public types differ from the committed report, and `npm run api` updates the report. */
import { compareApiReport } from "./extract-types";

const shouldUpdate = process.argv.includes("--update");
if (!compareApiReport(shouldUpdate)) {
  console.error("The public API has changed. If you meant that, run `npm run api` and add to CHANGELOG.md.");
  process.exitCode = 1;
}
