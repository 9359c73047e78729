import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Packs the checkout once, and gives every test file the tarball's path in `PACKAGE`. */
export default function pack() {
  const folder = mkdtempSync(join(tmpdir(), "avp-pack-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  execFileSync("npm", ["pack", "--silent", "--pack-destination", folder], { stdio: ["ignore", 2, 2] });
  process.env.PACKAGE = join(folder, readdirSync(folder)[0]);
}
