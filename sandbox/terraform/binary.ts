import { accessSync, constants, statSync } from "node:fs";
import { basename, delimiter, resolve } from "node:path";

export const SHIM_FOLDER = "avp-terraform-shim";

/** The real Terraform on PATH, passing over the shim of any sandbox that we run inside. */
export function findTerraform(): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => folder && basename(folder) !== SHIM_FOLDER)
    .map((folder) => resolve(folder, "terraform"))
    .find(isExecutable);
}

export const hasTerraform = (): boolean => findTerraform() !== undefined;

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
