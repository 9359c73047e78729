/** The resources for policies, links and templates. */

import { Source } from "../../../model/files/source";
import { Findings } from "../../../model/findings";
import { unreadableToProvider } from "../../../model/policies/deployed-form";
import { parseStatement } from "../../../model/policies/parse-policies";
import { fixedPart } from "../../../model/policies/policy-set";
import { toBlock, toMembers } from "../protocol";
import { block, computed, each, immutable, optional, required, string } from "../shape";
import { inStore, storeResource } from "./store-resources";

/** The real provider plans a changed statement by parsing both texts with cedar-go 1.3.1. */
function statementReplaces(before: string, after: string): boolean {
  return parseFixedPart(after, "plan") !== parseFixedPart(before, "state");
}

function parseFixedPart(text: string, side: "plan" | "state"): string {
  const findings = new Findings();
  const statement = parseStatement(new Source(side, text), findings);
  const problem = statement ? unreadableToProvider(statement.text)?.what : findings.diagnostics[0]?.message;
  if (!statement || problem) throw new Error(`Failed to parse ${side} policy: ${problem}`);
  return fixedPart(statement.json);
}

function splitImportId(id: string, separator: string, form: string): [string, string] {
  const [first, second, ...rest] = id.split(separator);
  if (!first || !second || rest.length > 0) throw new Error(`Import id "${id}" is not of the form ${form}`);
  return [first, second];
}

const entity = block(each(immutable, "entity_type", "entity_id"));
const description = optional(string);

const policyShape = {
  ...inStore,
  ...each(computed(string), "policy_id", "created_date"),
  definition: block(
    {
      static: block({ statement: required(string, { replaces: statementReplaces }), description }),
      template_linked: block({ policy_template_id: immutable, principal: entity, resource: entity }),
    },
    { required: true },
  ),
};

export const policy = storeResource(policyShape, {
  validate({ definition }) {
    const [text, link] = [definition[0]?.static, definition[0]?.template_linked];
    if (Array.isArray(text) && Array.isArray(link) && text.length + link.length !== 1) {
      throw new Error("definition needs exactly one of static and template_linked");
    }
  },
  async create(planned, { avp }) {
    const { policyStoreId, policyId, createdDate } = await avp.createPolicy(toMembers(planned));
    return {
      id: `${policyId},${policyStoreId}`,
      policy_id: policyId,
      created_date: createdDate?.toISOString(),
    };
  },
  async read(state, { avp }) {
    const { definition, createdDate } = await avp.getPolicy(toMembers(state));
    return toBlock({ definition, createdDate: createdDate?.toISOString() });
  },
  async update(planned, _prior, { avp }) {
    if (!planned.definition[0]?.static[0])
      throw new Error("The definition of a template-linked policy cannot be updated");
    await avp.updatePolicy(toMembers(planned));
    return {};
  },
  delete: (state, { avp }) => avp.deletePolicy(toMembers(state)),
  import(id) {
    const [policy_id, policy_store_id] = splitImportId(id, ",", "POLICY,STORE");
    return { policy_id, policy_store_id };
  },
});

const templateShape = {
  ...inStore,
  ...each(computed(string), "policy_template_id", "created_date"),
  // The real provider never parses a template. It plans a new effect or scope in place, and the service refuses it.
  statement: required(string),
  description,
};

export const policyTemplate = storeResource(templateShape, {
  async create(planned, { avp }) {
    const {
      policyStoreId,
      policyTemplateId: id,
      createdDate,
    } = await avp.createPolicyTemplate(toMembers(planned));
    return { id: `${policyStoreId}:${id}`, policy_template_id: id, created_date: createdDate?.toISOString() };
  },
  async read(state, { avp }) {
    const { statement, description, createdDate } = await avp.getPolicyTemplate(toMembers(state));
    return { statement, description, created_date: createdDate?.toISOString() };
  },
  async update(planned, _prior, { avp }) {
    await avp.updatePolicyTemplate(toMembers(planned));
    return {};
  },
  delete: (state, { avp }) => avp.deletePolicyTemplate(toMembers(state)),
  import(id) {
    const [policy_store_id, policy_template_id] = splitImportId(id, ":", "STORE:TEMPLATE");
    return { policy_store_id, policy_template_id };
  },
});
