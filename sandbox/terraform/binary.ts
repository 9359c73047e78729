import { accessSync, constants, statSync } from "node:fs";
import { basename, delimiter, dirname, resolve } from "node:path";

export const SHIM_FOLDER = "avp-terraform-shim";

/** Finds a program by its name or its path. It skips the shim of any sandbox that this process runs inside. */
export function findProgram(name: string, path = process.env.PATH ?? ""): string | undefined {
  const isPath = name.includes("/") && basename(dirname(name)) !== SHIM_FOLDER;
  const folders = path.split(delimiter).filter((folder) => folder && basename(folder) !== SHIM_FOLDER);
  return (isPath ? [resolve(name)] : folders.map((folder) => resolve(folder, basename(name)))).find(
    isExecutable,
  );
}

/** Finds the real Terraform. As for cdktf, `TERRAFORM_BINARY_NAME` can name another program, such as OpenTofu. */
export const findTerraform = (name = process.env.TERRAFORM_BINARY_NAME) => findProgram(name || "terraform");

export const hasTerraform = (): boolean => findTerraform() !== undefined;

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
