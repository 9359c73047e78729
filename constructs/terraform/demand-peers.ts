/**
 * The build puts this file at the top of the constructs' bundles. The peers are optional, so without
 * this check a user would see only Node's "Cannot find module", for one peer at a time.
 */
import { FRAMEWORK, FRAMEWORKS, OTHER_FRAMEWORK } from "./frameworks";

function isInstalled(name: string): boolean {
  try {
    require.resolve(name);
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND";
  }
}

const { entryPoint, peers } = FRAMEWORKS[FRAMEWORK];
const missing = Object.keys(peers).filter((name) => !isInstalled(name));
if (missing.length > 0) {
  // The command names every peer, since their versions have to fit each other.
  const specs = Object.entries(peers).map(([name, version]) => `${name}@${version}`);
  const lines = [`${entryPoint} cannot find ${missing.join(", ")}. Run:`, `  npm install ${specs.join(" ")}`];
  if (isInstalled(OTHER_FRAMEWORK) && !isInstalled(FRAMEWORK))
    lines.push(
      `If this is a ${OTHER_FRAMEWORK} app, import ${FRAMEWORKS[OTHER_FRAMEWORK].entryPoint} instead.`,
    );
  throw Object.assign(new Error(lines.join("\n")), { code: "MODULE_NOT_FOUND" });
}
