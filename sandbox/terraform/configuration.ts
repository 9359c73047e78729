// Reads from a root module what the sandbox must know before Terraform runs.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";

type Json = Record<string, unknown>;

export interface Backend {
  readonly type: string;
  readonly config: Json;
}

interface ProviderBlock {
  readonly file: string;
  readonly text: string;
}

export interface Configuration {
  /** The AWS provider's blocks in JSON, under whatever name the module gives it. */
  readonly awsProviders: (ProviderBlock & { readonly name: string; readonly alias?: unknown })[];
  /** The provider blocks that are only searched as text. A block in HCL runs up to the start of the next block. */
  readonly providerTexts: ProviderBlock[];
  backend: Backend;
  readsPlanTime: boolean;
  /** The `terraform_remote_state` data sources, by name. */
  readonly remoteStates: Map<string, Backend>;
  readonly types: { readonly resource: string[]; readonly data: string[] };
}

const REMOTE_STATE = "terraform_remote_state";

/** In Terraform's JSON, any level of a block may be an object or a list of objects. */
const entriesOf = (value: unknown): [string, unknown][] =>
  [value].flat().flatMap((item) => (item && typeof item === "object" ? Object.entries(item) : []));

const bodyOf = (value: unknown): Json => Object.fromEntries(entriesOf(value));

export function readConfiguration(folder: string): Configuration {
  const found: Configuration = {
    backend: { type: "local", config: {} },
    readsPlanTime: false,
    awsProviders: [],
    providerTexts: [],
    remoteStates: new Map(),
    types: { resource: [], data: [] },
  };
  for (const name of readdirSync(folder).sort()) {
    if (name.startsWith(".") || !/\.(tf|tofu)(\.json)?$/.test(name)) continue;
    const text = readFileSync(join(folder, name), "utf8");
    found.readsPlanTime ||= text.includes("plantimestamp()");
    if (name.endsWith(".json")) addJson(found, text, name);
    else addHcl(found, text, name);
  }
  return found;
}

/** Reads the modules that `init` has installed for the root module in this folder. */
export function readInstalledModules(folder: string): Configuration[] {
  const manifest = join(folder, ".terraform/modules/modules.json");
  if (!existsSync(manifest)) return [];
  const { Modules }: { Modules: { Key: string; Dir: string }[] } = JSON.parse(readFileSync(manifest, "utf8"));
  const folders = Modules.filter(({ Key }) => Key !== "").map(({ Dir }) => resolve(folder, Dir));
  return folders.filter((each) => existsSync(each)).map((each) => readConfiguration(each));
}

function addJson(found: Configuration, text: string, fileName: string): void {
  let file: Json;
  try {
    file = bodyOf(JSON.parse(text));
  } catch {
    return; // Terraform stops at this file too, and says where it is broken.
  }
  for (const [type, config] of entriesOf(bodyOf(file.terraform).backend)) {
    if (type !== "//") found.backend = { type, config: bodyOf(config) };
  }
  const sources = bodyOf(bodyOf(file.terraform).required_providers);
  for (const [name, blocks] of entriesOf(file.provider)) {
    const isAws = name === "aws" || /(^|\/)aws$/i.test(String(bodyOf(sources[name]).source));
    for (const block of name === "//" || name === "terraform" ? [] : [blocks].flat()) {
      const read = { file: fileName, text: JSON.stringify(block) };
      if (isAws) found.awsProviders.push({ ...read, name, alias: bodyOf(block).alias });
      // Another file's `required_providers` may declare this name to be the AWS provider.
      else if (!Object.hasOwn(sources, name)) found.providerTexts.push(read);
    }
  }
  found.types.resource.push(...Object.keys(bodyOf(file.resource)));
  for (const [type, sources] of entriesOf(file.data)) {
    found.types.data.push(type);
    if (type !== REMOTE_STATE) continue;
    for (const [name, source] of entriesOf(sources)) {
      const { backend, config } = bodyOf(source);
      if (name !== "//") found.remoteStates.set(name, { type: String(backend), config: bodyOf(config) });
    }
  }
}

/**
 * Only block headers are read from HCL, so the sandbox keeps such a module's state by its folder, and not by its
 * backend.
 */
function addHcl(found: Configuration, text: string, file: string): void {
  const code = text.replace(/^\s*\/\*.*?\*\//gms, "");
  for (const [block] of text.matchAll(
    /\bprovider\s+"?[\w-]+"?\s*\{.*?(?=^\w+( +"[\w-]+")+ *\{|(?![\s\S]))/gms,
  )) {
    found.providerTexts.push({ file, text: block });
  }
  for (const [, kind, type = ""] of code.matchAll(/^\s*(resource|data)\s+"?(\w+)"?\s+"?[\w-]+"?\s*\{/gm)) {
    if (type === REMOTE_STATE) {
      throw new Error(
        `${file} would read a real state: the sandbox redirects ${REMOTE_STATE} only in .tf.json`,
      );
    }
    found.types[kind as "resource" | "data"].push(type);
  }
}
