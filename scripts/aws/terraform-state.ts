/** Asks Terraform what a stack has deployed, so that any backend works. */

import { execFileSync } from "node:child_process";
import { isMap } from "../../model/data";
import { nameInKey } from "../../model/policies/deployed-form";
import type { Values } from "../../model/policies/fill-values";
import { CouldNotRun } from "../cli/failure";
import type { Stack } from "./stacks";

export interface DeployedState {
  /** `logicalId` is the name of the resource or data source in the stack. */
  readonly stores: readonly { readonly id: string; readonly logicalId: string }[];
  /** The name of each policy, template and link, by its id in the store. */
  readonly names: ReadonlyMap<string, string>;
  /** The statement of each static policy and template, by its id. */
  readonly texts: ReadonlyMap<string, string>;
  /** Each identity source's Terraform address and last applied settings, by the id of its store. */
  readonly identitySources: ReadonlyMap<string, { readonly address: string; readonly settings: unknown }>;
  /** The deployed text of each Terraform value in the policies, by the placeholder digits that stand for it. */
  readonly values: Values;
  /** Each API's authorizers, with the names of their functions in the stack. */
  readonly authorizers: readonly {
    readonly apiId: string;
    readonly endpoint?: string;
    readonly functions: readonly string[];
  }[];
}

interface Resource {
  readonly type: string;
  readonly name: string;
  readonly instances: readonly {
    readonly index_key?: string | number;
    readonly dependencies?: readonly string[];
    readonly attributes: {
      readonly id: string;
      readonly api_id?: string;
      readonly rest_api_id?: string;
      readonly api_endpoint?: string;
      readonly authorizer_uri?: string;
      readonly invoke_arn?: string;
      readonly policy_store_id?: string;
      readonly input?: { readonly value?: unknown };
      readonly policy_id?: string;
      readonly policy_template_id?: string;
      readonly statement?: string;
      readonly definition?: readonly { readonly static?: readonly { readonly statement: string }[] }[];
    };
  }[];
}

export function readDeployed(stack: Stack): DeployedState {
  const all = pullState(stack);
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
  return {
    stores,
    names,
    texts,
    identitySources: identitySourcesIn(all),
    values: valuesIn(all),
    authorizers: authorizersIn(all),
  };
}

function valuesIn(resources: readonly Resource[]): Values {
  const instances = resources
    .filter(({ type }) => type === "terraform_data")
    .flatMap((each) => each.instances);
  return Object.fromEntries(
    instances.flatMap(({ index_key: key, attributes }) => {
      const value = attributes.input?.value;
      return /^\d+$/.test(String(key)) && ["string", "number"].includes(typeof value)
        ? [[key, String(value)]]
        : [];
    }),
  );
}

function authorizersIn(resources: readonly Resource[]): DeployedState["authorizers"] {
  const ofType = (...types: string[]) =>
    resources
      .filter(({ type }) => types.includes(type))
      .flatMap(({ name, instances }) => instances.map(({ attributes }) => ({ name, attributes })));
  return ofType("aws_apigatewayv2_authorizer", "aws_api_gateway_authorizer").map(
    ({ attributes: { api_id, rest_api_id, authorizer_uri } }) => ({
      apiId: api_id ?? rest_api_id ?? "",
      endpoint: ofType("aws_apigatewayv2_api").find(({ attributes }) => attributes.id === api_id)?.attributes
        .api_endpoint,
      functions: ofType("aws_lambda_function")
        .filter(({ attributes }) => attributes.invoke_arn === authorizer_uri)
        .map(({ name }) => name),
    }),
  );
}

/**
 * A refresh copies edits made in the console into a source's own state. So the applied settings are read from the
 * `terraform_data` that triggers the source's replacement.
 */
function identitySourcesIn(resources: readonly Resource[]): DeployedState["identitySources"] {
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

function pullState({ name, folder }: Stack): Resource[] {
  const terraform = process.env.TERRAFORM_BINARY_NAME ?? "terraform";
  try {
    const options = {
      cwd: folder,
      maxBuffer: Number.POSITIVE_INFINITY,
      encoding: "utf8",
      stdio: "pipe",
    } as const;
    const stdout = execFileSync(terraform, ["state", "pull", "-no-color"], options);
    return JSON.parse(stdout.trim() || "{}").resources ?? [];
  } catch (cause) {
    const { stderr, message } = cause as Error & { stderr?: string };
    const reason = stderr?.trim().split("\n")[0] || message;
    const hint = "run cdktf deploy or cdktf diff in this folder first, or pass --store ID";
    throw new CouldNotRun(`could not read the state of the stack ${name}: ${reason}`, hint, { cause });
  }
}
