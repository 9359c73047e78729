import {
  CreatePolicyCommand,
  DeletePolicyCommand,
  type EntityIdentifier,
  GetPolicyCommand,
  type PolicyDefinition,
  type PolicyDefinitionDetail,
  UpdatePolicyCommand,
} from "@aws-sdk/client-verifiedpermissions";
import { defineResource } from "../resource";
import { block, computed, optional, required, type StateOf, string } from "../shape";
import { statementReplaces } from "../statement-change";
import { inStore, splitImportId, unlessGone } from "./in-store";

const entity = block({
  entity_type: required(string, { replaces: true }),
  entity_id: required(string, { replaces: true }),
});

const shape = {
  ...inStore,
  definition: block(
    {
      static: block({
        statement: required(string, { replaces: statementReplaces }),
        description: optional(string),
      }),
      template_linked: block({
        policy_template_id: required(string, { replaces: true }),
        principal: entity,
        resource: entity,
      }),
    },
    { required: true },
  ),
  policy_id: computed(string),
  created_date: computed(string),
};

type State = StateOf<typeof shape>;
type EntityBlock = StateOf<typeof entity.shape>[];

const idsOf = (state: State) => ({ policyStoreId: state.policy_store_id, policyId: state.policy_id });

const toIdentifier = ([item]: EntityBlock) =>
  item && { entityType: item.entity_type, entityId: item.entity_id };

const toEntityBlock = (identifier?: EntityIdentifier): EntityBlock =>
  identifier ? [{ entity_type: identifier.entityType ?? "", entity_id: identifier.entityId ?? "" }] : [];

function toDefinition({ definition: [definition] }: State): PolicyDefinition {
  const [link, text] = [definition?.template_linked[0], definition?.static[0]];
  if (!link) return { static: { statement: text?.statement, description: text?.description ?? undefined } };
  return {
    templateLinked: {
      policyTemplateId: link.policy_template_id,
      principal: toIdentifier(link.principal),
      resource: toIdentifier(link.resource),
    },
  };
}

function toDefinitionBlock(definition?: PolicyDefinitionDetail): State["definition"] {
  const link = definition?.templateLinked;
  if (!link) {
    const { statement = "", description = null } = definition?.static ?? {};
    return [{ static: [{ statement, description }], template_linked: [] }];
  }
  const linked = {
    policy_template_id: link.policyTemplateId ?? "",
    principal: toEntityBlock(link.principal),
    resource: toEntityBlock(link.resource),
  };
  return [{ static: [], template_linked: [linked] }];
}

export const policy = defineResource(shape, {
  validate({ definition }) {
    const [text, link] = [definition[0]?.static, definition[0]?.template_linked];
    if (Array.isArray(text) && Array.isArray(link) && text.length + link.length !== 1) {
      throw new Error("definition needs exactly one of static and template_linked");
    }
  },

  async create(planned, { avp }) {
    const { policyStoreId, policyId, createdDate } = await avp.send(
      new CreatePolicyCommand({ policyStoreId: planned.policy_store_id, definition: toDefinition(planned) }),
    );
    return {
      id: `${policyId},${policyStoreId}`,
      policy_id: policyId,
      created_date: createdDate?.toISOString(),
    };
  },

  read: (state, context) =>
    unlessGone(state.policy_store_id, context, async () => {
      const { definition, createdDate } = await context.avp.send(new GetPolicyCommand(idsOf(state)));
      return { definition: toDefinitionBlock(definition), created_date: createdDate?.toISOString() };
    }),

  async update(planned, prior, { avp }) {
    const { static: text } = toDefinition(planned);
    if (!text) throw new Error("The definition of a template-linked policy cannot be updated");
    await avp.send(new UpdatePolicyCommand({ ...idsOf(prior), definition: { static: text } }));
    return {};
  },

  delete: (state, context) =>
    unlessGone(state.policy_store_id, context, () => context.avp.send(new DeletePolicyCommand(idsOf(state)))),

  import(id) {
    const [policy_id, policy_store_id] = splitImportId(id, ",", "POLICY,STORE");
    return { policy_id, policy_store_id };
  },
});
