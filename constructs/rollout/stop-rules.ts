/** States the rules of analysis/deploy/deploy-stops.ts in Terraform's language, since only a plan knows what is live. */
import { ANY_ACTION, policyKey } from "../../analysis/deploy/deploy-facts";
import { dataRead, STOP_KINDS, stopSentence } from "../../analysis/deploy/deploy-stops";

/** A risk concerns the policies that only the live version has, those that only the new version has, or all live ones. */
const SIDES = { gone: '"gone"', added: '"added"', all: '"all"' };

/**
 * Writes one risk as a Terraform object. The risk becomes a stop if a policy of its side and effect covers its route.
 * If `need` is given, that policy must also read that data.
 */
function risk(
  kind: keyof typeof STOP_KINDS,
  side: string,
  effect: string,
  route: string,
  detail = "",
  need = '""',
): string {
  const why = STOP_KINDS[kind].why(`\${${route}.name}`, `\${${detail}}`);
  return `{ kind = "${kind}", side = ${side}, effect = "${effect}", action = ${route}.action, type = ${route}.type, need = ${need}, why = "${why}" }`;
}

/**
 * Returns the locals that work out the stops, by the endings of their names. The last, `stops`, lists `{ kind, text }`.
 * The caller must define `now` (this version's facts), `live` (the facts of each version that may be live) and
 * `has_new_function`. `local(name)` refers to any of these.
 */
export function stopLocals(local: (name: string) => string): Record<string, string> {
  const now = local("now");
  const scopesOf = (action: string): string => `try(${now}.scopes[${action}], ["${ANY_ACTION}", ${action}])`;
  const onlyIn = (from: string, other: string): string =>
    `[for key in setsubtract(keys(${from}.policies), keys(${other}.policies)) : ${from}.policies[key]]`;
  const eachLacking = (needer: string, giver: string, facts: string, body: string): string =>
    `[for data, forbid in ${needer}.needs : ${body} if !contains(${giver}.gives, data) && !contains(${facts}.gives, data)]`;
  const ofData = (kind: keyof typeof STOP_KINDS, side: string, effect: string): string =>
    risk(
      kind,
      side,
      effect,
      "route",
      `forbid == "" ? data : "${dataRead("${data}", "${forbid}")}"`,
      effect === "permit" ? 'forbid == "" ? data : ""' : '""',
    );
  const when = (test: string, body: string): string => `[for _ in [0] : ${body} if ${test}]`;

  const was = "old.routes[key]";
  const isLate = `route.turn != "between" || ${local("has_new_function")}`;
  const ofKeptRoute = [
    when('route.turn != "later"', eachLacking(was, "route", now, ofData("lostData", SIDES.gone, "permit"))),
    when(
      isLate,
      eachLacking(
        "route",
        was,
        "old",
        `[${ofData("lateData", SIDES.added, "permit")}, ${when('route.turn == "later"', ofData("lateData", SIDES.gone, "forbid"))}]`,
      ),
    ),
  ];
  const [before, after] = ["old.scopes[was.action]", scopesOf("was.action")];
  const isOpened = `length(setintersection(setsubtract(${before}, ${after}), old.closing)) + length(setintersection(setsubtract(${after}, ${before}), old.opening)) > 0`;
  const needsMore = `try(length(${eachLacking(`${now}.routes[key]`, "was", "old", "data")}), 0) > 0`;
  const ofOldRoute = [
    when(`!can(${now}.scopes[was.action])`, risk("action", SIDES.all, "permit", "was", "was.action")),
    when(
      `can(${now}.scopes[was.action])`,
      `[${risk("groups", SIDES.added, "forbid", "was", "was.action")}, ${risk("groups", `${needsMore} ? ${SIDES.all} : ${SIDES.gone}`, "permit", "was", "was.action")}]`,
    ),
  ];
  const risks = [
    `[for key, route in ${now}.routes : ${risk("route", SIDES.gone, "permit", "route")} if route.turn != "later" && !can(${was})]`,
    `[for key, route in ${now}.routes : [${ofKeptRoute.join(", ")}] if can(${was})]`,
    `[for key, was in old.routes : [${ofOldRoute.join(", ")}] if ${isOpened}]`,
  ];

  const standIns = `flatten([for scope in scopes : [for meaning in policy.meanings : can(side.other["${policyKey("${policy.effect}", "${scope}", "${meaning}")}"])]])`;
  const covers =
    'policy.effect == risk.effect && contains(scopes, policy.scope) && contains(["", risk.type], policy.type)';
  const names = `[for policy in [for policy in side.policies : policy if ${covers} && (risk.need == "" || contains(policy.needs, risk.need))] : policy.name if !anytrue(${standIns})]`;
  const text = stopSentence(
    "${risk.effect} ${names[0]}",
    '${length(names) > 1 ? ", with ${length(names) - 1} more," : ""}',
    "${risk.why}",
  );
  const stopsOfRisk = `[for side in [${local("sides")}[index][risk.side]] : [for scopes in [${scopesOf("risk.action")}] : [for names in [${names}] : { kind = risk.kind, text = "${text}" } if length(names) > 0]]]`;
  return {
    risks: `[for old in ${local("live")} : distinct(flatten([${risks.join(", ")}]))]`,
    sides: `[for old in ${local("live")} : { gone = { policies = ${onlyIn("old", now)}, other = ${now}.policies }, added = { policies = ${onlyIn(now, "old")}, other = old.policies }, all = { policies = old.policies, other = {} } }]`,
    stops: `distinct(flatten([for index, risks in ${local("risks")} : [for risk in risks : ${stopsOfRisk}]]))`,
  };
}
