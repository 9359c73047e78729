/**
 * The page's script is the source text of the functions in page/, so it needs no file and no bundler at
 * run time. Each may therefore use only its parameters and the browser's globals, and import only types.
 */

import { createDetails } from "./page/details";
import { toCsv } from "./page/export-csv";
import { drawGrid } from "./page/grid";
import { drawOverview } from "./page/overview";
import { createPages } from "./page/pages";
import { select } from "./page/select";
import { type Parts, start } from "./page/start";
import { createTools } from "./page/tools";

const parts: Parts = { createDetails, createPages, createTools, drawGrid, drawOverview, select, toCsv };

export const SCRIPT = [
  '"use strict";',
  // Run from source, tsx has wrapped each inner function in a call to this helper.
  "const __name = (value) => value;",
  `(${start})(document, {`,
  ...Object.entries(parts).map(([name, part]) => `${name}: ${part},`),
  "});",
].join("\n");
