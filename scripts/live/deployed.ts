/** Asks Terraform which stores a stack has deployed, so that any backend works. */
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { CouldNotRun } from "../cli/failure";
import type { Stack } from "./stacks";

export interface DeployedStore {
  readonly id: string;
  /** The resource's name in the stack. */
  readonly logicalId: string;
}

interface State {
  readonly resources?: readonly {
    readonly type: string;
    readonly name: string;
    readonly instances: readonly { readonly attributes: { readonly id: string } }[];
  }[];
}

export async function deployedStores({ name, folder }: Stack): Promise<DeployedStore[]> {
  const terraform = process.env.TERRAFORM_BINARY_NAME ?? "terraform";
  try {
    const { stdout } = await promisify(execFile)(terraform, ["state", "pull", "-no-color"], {
      cwd: folder,
      maxBuffer: Number.POSITIVE_INFINITY,
    });
    const { resources = [] }: State = JSON.parse(stdout.trim() || "{}");
    return resources
      .filter(({ type }) => type === "aws_verifiedpermissions_policy_store")
      .flatMap(({ name: logicalId, instances }) =>
        instances.map(({ attributes }) => ({ id: attributes.id, logicalId })),
      );
  } catch (cause) {
    const { stderr, message } = cause as Error & { stderr?: string };
    const reason = stderr?.trim().split("\n")[0] || message;
    const hint = "run cdktf deploy or cdktf diff in this folder first, or pass --store ID";
    throw new CouldNotRun(`could not read the state of the stack ${name}: ${reason}`, hint, { cause });
  }
}
