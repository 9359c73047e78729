/** Asks Terraform what a stack has deployed, so that any backend works. */

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { isMap } from "../../model/data";
import { nameInKey } from "../../model/policies/deployed-form";
import { CouldNotRun } from "../cli/failure";
import type { Stack } from "./stacks";

export interface Deployed {
  /** `logicalId` is the name of the resource or data source in the stack. */
  readonly stores: readonly { readonly id: string; readonly logicalId: string }[];
  /** Of each policy, template and link, by its id. */
  readonly names: ReadonlyMap<string, string>;
  /** The statement of each static policy and template, by its id. */
  readonly texts: ReadonlyMap<string, string>;
  /** By the id of its store, with the settings that were last applied. */
  readonly identitySources: ReadonlyMap<string, { readonly address: string; readonly settings: unknown }>;
}

interface Resource {
  readonly type: string;
  readonly name: string;
  readonly instances: readonly {
    readonly index_key?: string | number;
    readonly dependencies?: readonly string[];
    readonly attributes: {
      readonly id: string;
      readonly policy_store_id?: string;
      readonly input?: { readonly value?: unknown };
      readonly policy_id?: string;
      readonly policy_template_id?: string;
      readonly statement?: string;
      readonly definition?: readonly { readonly static?: readonly { readonly statement: string }[] }[];
    };
  }[];
}

export async function readDeployed(stack: Stack): Promise<Deployed> {
  const all = await pullState(stack);
  const resources = all.filter(({ type }) => type.startsWith("aws_verifiedpermissions_"));
  const stores = resources
    .filter(({ type }) => type.endsWith("_policy_store"))
    .flatMap(({ name, instances }) =>
      instances.map(({ attributes }) => ({ id: attributes.id, logicalId: name })),
    );
  const [names, texts] = [new Map<string, string>(), new Map<string, string>()];
  for (const { index_key: key, attributes } of resources.flatMap(({ instances }) => instances)) {
    const id = attributes.policy_id ?? attributes.policy_template_id;
    if (!id || typeof key !== "string") continue;
    names.set(id, nameInKey(key));
    const text = attributes.statement ?? attributes.definition?.[0]?.static?.[0]?.statement;
    if (text !== undefined) texts.set(id, text);
  }
  return { stores, names, texts, identitySources: identitySourcesIn(all) };
}

/** A refresh writes the console's edits into the source's own state, so the settings come from its trigger. */
function identitySourcesIn(resources: readonly Resource[]): Deployed["identitySources"] {
  const sources = resources.filter(({ type }) => type === "aws_verifiedpermissions_identity_source");
  return new Map(
    sources.flatMap(({ type, name, instances: [source] }) => {
      const trigger = resources.find(
        (each) => source?.dependencies?.includes(`${each.type}.${each.name}`) && settingsIn(each),
      );
      const [storeId, settings] = [source?.attributes.policy_store_id, trigger && settingsIn(trigger)];
      return storeId && settings ? [[storeId, { address: `${type}.${name}`, settings }] as const] : [];
    }),
  );
}

function settingsIn({ instances: [first] }: Resource): unknown {
  const value = first?.attributes.input?.value;
  return isMap(value) && "configuration" in value ? value : undefined;
}

async function pullState({ name, folder }: Stack): Promise<Resource[]> {
  const terraform = process.env.TERRAFORM_BINARY_NAME ?? "terraform";
  try {
    const options = { cwd: folder, maxBuffer: Number.POSITIVE_INFINITY };
    const { stdout } = await promisify(execFile)(terraform, ["state", "pull", "-no-color"], options);
    return JSON.parse(stdout.trim() || "{}").resources ?? [];
  } catch (cause) {
    const { stderr, message } = cause as Error & { stderr?: string };
    const reason = stderr?.trim().split("\n")[0] || message;
    const hint = "run cdktf deploy or cdktf diff in this folder first, or pass --store ID";
    throw new CouldNotRun(`could not read the state of the stack ${name}: ${reason}`, hint, { cause });
  }
}
