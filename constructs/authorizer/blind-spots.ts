/** A forbid whose data never reaches the store is skipped with no error, so synth has to say so. */
import type { Config } from "../../model/authorizer/handler-config";
import { namedEntities } from "../../model/authorizer/named-entities";
import type { Findings } from "../../model/findings";
import { type Policy, SLOTS, scopeActions, scopeEntity } from "../../model/policies/policy-set";
import { ancestorTypes, type Schema } from "../../model/schema/schema";
import { formatUid, sameUid } from "../../model/uid";
import type { Declarations } from "../store/declarations";

type Setup = Pick<Config, "principal" | "routes" | "loadsEntities">;

export function checkBlindSpots(
  { all, values, schema }: Declarations,
  setup: Setup,
  findings: Findings,
): void {
  for (const policy of [...all.policies, ...all.templates]) {
    const { name, place, json } = policy;
    if (setup.loadsEntities && namedEntities([policy]).some(({ id }) => values.areIn(id))) {
      const message = `${name}: the authorizer cannot load an entity whose id holds a Terraform value`;
      findings.error(place, message, "give the entity a fixed id");
    }
    if (schema && json.effect === "forbid") warnOfUnknownParents(policy, setup, schema, findings);
  }
}

function warnOfUnknownParents(
  { name, place, json }: Policy,
  setup: Setup,
  schema: Schema,
  findings: Findings,
): void {
  const { principal, loadsEntities } = setup;
  const actions = json.action.op === "==" ? scopeActions(json.action) : undefined;
  const routes = Object.values(setup.routes).filter(
    ({ action }) => actions?.some((each) => sameUid(each, action)) ?? true,
  );
  const parentless = {
    principal: principal.groups || principal.lookup || routes.length === 0 ? [] : [principal.type],
    resource: loadsEntities ? [] : routes.map(({ resource }) => resource.type),
  };
  const hints = {
    principal: "set principal.groups or principal.lookup",
    resource: "set entityTable or handlerFile",
  };
  for (const slot of SLOTS) {
    const scope = json[slot];
    const group = scope.op === "==" ? undefined : scopeEntity(scope);
    if (!group) continue;
    const isBlind = (type: string): boolean =>
      ancestorTypes(schema, type).has(group.type) && (scope.op !== "is" || scope.entity_type === type);
    if (!parentless[slot].some(isBlind)) continue;
    const message = `${name}: the authorizer gives the ${slot} no parents, so this spares those in ${formatUid(group)}`;
    findings.warning(place, message, hints[slot]);
  }
}
