import { join } from "node:path";
import { Authorizer } from "../../constructs";
import { buildHandler } from "../../lambda/authorizer/handler";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { Inventory } from "../../sandbox/inventory";
import { Issuer } from "../../sandbox/issuer";
import { structure } from "../../sandbox/service/input";
import { action, entity } from "../../sandbox/service/members";
import { context, entities } from "../../sandbox/service/request-data";
import { MODEL, OIDC, only, zipOf } from "../constructs/authorizer/fixtures";
import { load } from "./model";
import { storeIn, synth } from "./stack";

export const issuer = new Issuer(new Inventory());
export const EVERYONE = '@id("everyone") permit (principal, action, resource);';

/**
 * An authorizer as synth makes it from these files and props, in this process, before real Cedar. A call takes
 * `claims`, `items` by id, and changes to the event, and gives the log's line with the `status`.
 */
export function authorizerOver(files, props, storeProps = {}, replacing = {}) {
  const { folder, model } = load(files);
  const synthesized = synth((stack) => {
    const store = storeIn(stack, folder, storeProps);
    new Authorizer(stack, "a", { store, tokens: OIDC, handlerFile: join(MODEL, "handler.js"), ...props });
  });
  const config = JSON.parse(zipOf(synthesized).files["authorizer.json"]);
  const settings = only(synthesized.config, "aws_lambda_function").environment.variables;
  const decider = new EmbeddedDecider(model);
  let [stored, line, asked] = [{}, {}, []];
  const services = {
    store: {
      async send({ input }) {
        const question = { ...questionMembers(input, ""), context: context(input.context, "") };
        const graph = entities(input.entities, "");
        asked.push({ ...question, graph });
        const { decision, errors } = decider.decide(question, graph);
        return { decision, errors: errors.map((errorDescription) => ({ errorDescription })) };
      },
    },
    resolve: ({ id }) => stored[id],
    fetch: async (url) => new TextEncoder().encode((await issuer.serve(url)).body).buffer,
    ...replacing,
  };
  const handler = buildHandler(config, settings, services, (text) => {
    line = JSON.parse(text);
  });
  async function call({ claims = {}, items = {}, token = undefined, ...event } = {}) {
    [stored, asked] = [items, []];
    const authorization = token ?? issuer.token({ iss: OIDC.issuer, aud: "app", sub: "ann", ...claims });
    const request = {
      methodArn: "arn:aws:execute-api:us-east-1:123456789012:api/v1/GET/docs/memo",
      httpMethod: "GET",
      resource: "/docs/{id}",
      pathParameters: { id: "memo" },
      ...event,
      headers: { authorization, ...event.headers },
    };
    const invocation = { functionName: "f", getRemainingTimeInMillis: () => 9000 };
    const response = await handler(request, invocation).catch((error) => error);
    const effect = response.policyDocument?.Statement[0].Effect;
    const status = { Allow: 200, Deny: 403 }[effect] ?? (response.message === "Unauthorized" ? 401 : 500);
    return { ...line, status, response, asked };
  }
  return { call, warnings: synthesized.warnings, model, decider };
}

const questionMembers = structure({ principal: entity, action, resource: entity });
