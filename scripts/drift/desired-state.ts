/** Gathers what a store should hold: from the files, and from the stacks that declare it. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { DesiredState } from "../../analysis/drift/find-drift";
import { ADOPTION_FILE, type Adoption, loadAdoption } from "../../model/adoption";
import { mapValues } from "../../model/collections";
import type { Findings } from "../../model/findings";
import { fillPolicies, type Values, withTerraformValues } from "../../model/policies/fill-values";
import { loadPolicies, type PolicyPaths } from "../../model/policies/load-policies";
import { joinPolicies } from "../../model/policies/policy-set";
import { loadSchema } from "../../model/schema/load-schema";
import type { Schema } from "../../model/schema/schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import type { StoreRecord, StoreSettings } from "../../model/stack-record";
import type { ConnectedStore } from "../aws/connect";
import type { ModelFlags } from "../cli/options";
import { inlineOf } from "../cli/stack-model";

/** A flag that the user typed overrides the stack's setting. */
export function readDesiredState(
  { api, record, related, deployed }: ConnectedStore,
  flags: ModelFlags,
  findings: Findings,
): DesiredState {
  const { typed } = flags;
  const records = record ? [{ ...record, ...typed }, ...related] : related;
  const pulled = record ? undefined : adoptionOf(api.policyStoreId, flags, findings);
  const allowEmpty = flags.allowEmpty || (pulled && Object.keys(pulled.imports).length === 0);
  const fromFlags = { ...flags, ...pulled, ...typed, allowEmpty };
  // Only the construct that creates the store deploys its schema and settings.
  const owner: (Partial<StoreSettings> & { schema?: string }) | undefined = record
    ? records.find(({ isOwner }) => isOwner)
    : fromFlags;

  const schemas = new Map<string, Schema | undefined>();
  const schemaAt = (path?: string): Schema | undefined => {
    if (path === undefined) return undefined;
    const quotas = flags.quota ?? record?.quotas ?? DEFAULT_QUOTAS;
    if (!schemas.has(path)) schemas.set(path, loadSchema(path, quotas, findings, owner?.validation));
    return schemas.get(path);
  };
  const sources: readonly (PolicyPaths & Pick<StoreRecord, "schema" | "values">)[] = record
    ? records
    : [fromFlags, ...records];
  // A Terraform value that the state lacks stays as its placeholder digits, which then match any text.
  const valuesOf = ({ values = {} }: Pick<StoreRecord, "values">): Values => ({
    ...mapValues(values, (text) => withTerraformValues(text, deployed.values)),
    ...flags.value,
  });
  const sets = [
    ...sources.map((paths) =>
      fillPolicies(loadPolicies(paths, schemaAt(paths.schema), findings), valuesOf(paths)),
    ),
    ...records.map((each) => fillPolicies(inlineOf(each, findings), valuesOf(each))),
  ];
  return {
    schema: schemaAt(owner?.schema),
    validation: owner?.validation,
    deletionProtection: owner?.deletionProtection,
    description: owner?.description,
    ...joinPolicies(sets),
    knownNames: pulled
      ? new Map(Object.entries(pulled.imports).map(([name, { id }]) => [id, name]))
      : deployed.names,
    appliedTexts: deployed.texts,
    placeholders: records.flatMap(({ placeholders }) => placeholders),
  };
}

/** `avp pull` writes the store's settings beside its files. They are used only if they are for this store. */
function adoptionOf(storeId: string, { schema }: ModelFlags, findings: Findings): Adoption | undefined {
  const path = join(dirname(schema), ADOPTION_FILE);
  const adoption = existsSync(path) ? loadAdoption(path, findings) : undefined;
  return adoption?.policyStoreId === storeId ? adoption : undefined;
}
