/**
 * Cedar alone, as a careful caller would use it: the policies parsed once, and each request sent with only the
 * entities that it reaches, found beforehand. It has a process of its own, so our V8 settings do not slow it.
 */

import type { Table } from "../../analysis/tables/table";
import { entitiesFor, rulesOf } from "../../model/decide/decider";
import type { Model } from "../../model/model";
import { namedEntities } from "../../model/policies/find-reads";
import { toPolicySet } from "../../model/policies/policy-set";
import { scratch, timeNode } from "../measure";

const SCRIPT = `
const cedar = require(process.argv[2]);
const { policies, requests, rounds } = require("./input.json");
cedar.preparsePolicySet("all", policies);
const start = performance.now();
for (let round = 0; round < rounds; round++) {
  for (const [request, expected] of requests) {
    const { response } = cedar.statefulIsAuthorized(request);
    if (response.decision !== expected) throw new Error("wrong decision");
  }
}
console.log((performance.now() - start) / 1000 / rounds / requests.length);
`;

/** Returns a job that measures the seconds that one cell takes. */
export function cedarAlone(model: Model, { cases, entities }: Table, rounds: number): () => number {
  const literals = namedEntities(rulesOf(model));
  const requests = cases.map((asked) => {
    const { principal, action, resource, context, expect } = asked;
    const request = { principal, action, resource, context, preparsedPolicySetId: "all" };
    return [{ ...request, entities: entitiesFor(asked, entities, literals) }, expect.toLowerCase()];
  });
  const folder = scratch({
    "main.js": SCRIPT,
    "input.json": JSON.stringify({ policies: toPolicySet(model), requests, rounds }),
  });
  // Without the flag, Node 20 aborts.
  const args = [
    "--no-turbo-inline-js-wasm-calls",
    "main.js",
    require.resolve("@cedar-policy/cedar-wasm/nodejs"),
  ];
  return () => Number(timeNode(args, folder).stdout);
}
