/** `npm run build`: all that the package ships, code and types. */
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { bundle } from "./bundle";

rmSync("dist", { recursive: true, force: true });
bundle();
const tsc = [require.resolve("typescript/bin/tsc"), "-p", "tsconfig.build.json"];
process.exitCode = spawnSync(process.execPath, tsc, { stdio: "inherit" }).status ?? 1;
