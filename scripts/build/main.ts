/** `npm run build` writes the code and the types that the package ships into dist/. */
import { rmSync } from "node:fs";
import { bundle } from "./bundle";
import { writeTypes } from "./extract-types";

rmSync("dist", { recursive: true, force: true });
bundle();
writeTypes();
