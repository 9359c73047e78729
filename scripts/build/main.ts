/** `npm run build`: all that the package ships, code and types. */
import { rmSync } from "node:fs";
import { bundle, LIBRARY_ENTRIES } from "./bundle";
import { writePublicTypes } from "./public-types";

rmSync("dist", { recursive: true, force: true });
bundle();
writePublicTypes(LIBRARY_ENTRIES);
