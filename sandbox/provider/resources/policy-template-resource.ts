import {
  CreatePolicyTemplateCommand,
  DeletePolicyTemplateCommand,
  GetPolicyTemplateCommand,
  UpdatePolicyTemplateCommand,
} from "@aws-sdk/client-verifiedpermissions";
import { defineResource } from "../resource";
import { computed, optional, required, type StateOf, string } from "../shape";
import { inStore, splitImportId, unlessGone } from "./in-store";

const shape = {
  ...inStore,
  // Never parsed, so a new effect or scope is planned in place and then refused by the service.
  statement: required(string),
  description: optional(string),
  policy_template_id: computed(string),
  created_date: computed(string),
};

type State = StateOf<typeof shape>;

const idsOf = (state: State) => ({
  policyStoreId: state.policy_store_id,
  policyTemplateId: state.policy_template_id,
});
const contentOf = (state: State) => ({
  statement: state.statement,
  description: state.description ?? undefined,
});

export const policyTemplate = defineResource(shape, {
  async create(planned, { avp }) {
    const { policyStoreId, policyTemplateId, createdDate } = await avp.send(
      new CreatePolicyTemplateCommand({ policyStoreId: planned.policy_store_id, ...contentOf(planned) }),
    );
    return {
      id: `${policyStoreId}:${policyTemplateId}`,
      policy_template_id: policyTemplateId,
      created_date: createdDate?.toISOString(),
    };
  },

  read: (state, context) =>
    unlessGone(state.policy_store_id, context, async () => {
      const { statement, description, createdDate } = await context.avp.send(
        new GetPolicyTemplateCommand(idsOf(state)),
      );
      return { statement, description, created_date: createdDate?.toISOString() };
    }),

  async update(planned, prior, { avp }) {
    await avp.send(new UpdatePolicyTemplateCommand({ ...idsOf(prior), ...contentOf(planned) }));
    return {};
  },

  delete: (state, context) =>
    unlessGone(state.policy_store_id, context, () =>
      context.avp.send(new DeletePolicyTemplateCommand(idsOf(state))),
    ),

  import(id) {
    const [policy_store_id, policy_template_id] = splitImportId(id, ":", "STORE:TEMPLATE");
    return { policy_store_id, policy_template_id };
  },
});
