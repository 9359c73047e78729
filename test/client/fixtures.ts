import { AuthorizationClient } from "cdktf-verified-permissions/client";
import { upload, useSandbox } from "../support/live";
import { load } from "../support/model";

export const SCHEMA = `
namespace Shared { entity Team in [Team]; entity Tier enum ["free", "paid"]; entity Doc; action Read appliesTo { principal: Team, resource: Doc }; }
namespace App {
  type Address = { city: String, zip?: String };
  entity User in [Shared::Team] {
    level: Long, manager?: User, home?: Address, tier?: Shared::Tier, skills?: Set<String>, since?: datetime, may?: Set<Action>,
    "custom:odd \\"name\\" */"?: Bool, toString?: String, "__proto__"?: String, raw?: { "__entity"?: Address }
  } tags Set<Long>;
  entity Doc in [Doc] { owner?: User, note?: String, locked?: Bool, related?: Set<Doc> };
  entity Settings { open: Bool };
  action all;
  action Read, Edit, Audit, "say \\"hi\\"\\n*/ \${x}" in all appliesTo { principal: User, resource: Doc };
  action Pay appliesTo {
    principal: User, resource: Doc,
    context: { amount: decimal, from?: ipaddr, at?: datetime, within?: duration, approver?: User }
  };
}`;

export const POLICIES = `
@id("staff") permit (principal in Shared::Team::"staff", action == App::Action::"Read", resource);
@id("senior") permit (principal, action == App::Action::"Edit", resource) when { principal.level > 5 };
@id("staff-owned") permit (principal, action == App::Action::"Edit", resource)
  when { resource has owner && resource.owner in Shared::Team::"staff" };
@id("junior-boss") forbid (principal, action == App::Action::"Read", resource)
  when { principal has manager && principal.manager.level < 1 };
@id("open") permit (principal, action == App::Action::"Audit", resource) when { App::Settings::"all".open };
@id("small") permit (principal, action == App::Action::"Pay", resource)
  when { context.amount.lessThan(decimal("10.0")) && context has at && context.at < datetime("2030-01-01") };
@id("by-job") permit (principal, action, resource) when { principal has may && action in principal.may };
@id("ban") forbid (principal == ?principal, action, resource == ?resource);
@id("share") permit (principal == ?principal, action == App::Action::"Edit", resource == ?resource);
@id("view") permit (principal == ?principal, action == App::Action::"Read", resource in ?resource);
@id("lobby") permit (principal == ?principal, action == App::Action::"Edit", resource == App::Doc::"lobby");`;

export const READ = 'App::Action::"Read"';
export const staff = { type: "Team", id: "staff" };
export const user = (id, attrs = {}, more = {}) => ({
  type: "User",
  id,
  attrs: { level: 1, ...attrs },
  ...more,
});
export const doc = (id, attrs = {}, more = {}) => ({ type: "App::Doc", id, attrs, ...more });

/** A fresh store for each test, and clients of it that go through the real SDK. */
export function useStore() {
  const sandbox = useSandbox();
  const { model, errors } = load({ "schema/app.cedarschema": SCHEMA, "policies/all.cedar": POLICIES });
  let store: Awaited<ReturnType<typeof upload>>;
  beforeEach(async () => {
    expect(errors).toEqual([]);
    store = await upload(sandbox(), model);
    sandbox().service.calls.length = 0;
  });
  return {
    service: () => sandbox().service,
    store: () => store,
    calls: (operation?: string) =>
      sandbox().service.calls.filter((call) => !operation || call.operation === operation),
    client: (options = {}) =>
      new AuthorizationClient({
        policyStoreId: store.policyStoreId,
        schema: model.schema.json,
        sdk: store.client,
        timeoutMs: 30_000,
        ...options,
      }),
  };
}
